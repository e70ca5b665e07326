"""What a person on site is asked."""

import asyncio

import pytest

from tests.checks.dreams.runs import finding, run, told, verdicts


class Person:
    """Does on site what the demo's triggers would, and reads the meter."""

    name = "operator-1"

    def __init__(self, run, folder, kilowatts):
        self._triggers, self._folder = run.plan.loaded.site.triggers.by_name(), folder
        self._readings = {"power": kilowatts, "voltage_ab": 388, "current_a": 744}
        run.journal.listeners.append(lambda entry: setattr(self, "_topic", getattr(entry, "topic", None)))

    async def ask(self, question):
        if (topic := self._topic) in self._readings:
            return self._readings[topic]
        await asyncio.sleep(7)
        await asyncio.to_thread(self._triggers[topic].fire, {"plant": "4", "action": topic}, self._folder)
        await asyncio.sleep(1 if topic.startswith("output") else 500)  # a question on power goes away by itself
        return True


@pytest.mark.parametrize(("kilowatts", "verdict"), [(495, "pass"), (50, "fail")])
def test_a_person_on_site_stands_in_for_triggers_and_files(kilowatts, verdict, tmp_path):
    async def drive(run):
        run.commands_allowed, run.read_inputs, run.operator = False, tuple, Person(run, tmp_path, kilowatts)
        await run.carry_out()

    results = run(tmp_path, only="2-1 2-3 5 6", drive=drive)

    assert verdicts(results) == dict.fromkeys(["2-3", "5-1", "5-2", "6-1", "6-2"], "pass") | {"2-1": verdict}
    assert all("operator-1" in result.finding.attestations[0].en for result in results.results)
    assert results.ended - results.started < 400 and not results.alarms
    assert ("10 times too large" in told(finding(results, "2-1"))) == (verdict == "fail")

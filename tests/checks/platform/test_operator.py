"""Runs with a person at the EMS: prompts, typed readings and blind read-back."""

import asyncio
from dataclasses import replace

import pytest

from mtkit.base.times import shown
from mtkit.checks.platform.sim.ems import Ems
from mtkit.checks.platform.site import Triggers
from mtkit.links.iec61850.link import Iec61850Link
from mtkit.runner.live import make_plan
from tests.support import finding, simulated_run, verdicts


@pytest.fixture
def ems(monkeypatch):
    """The simulated EMS, once the run has started."""
    started, begin = [], Ems.begin
    monkeypatch.setattr(Ems, "begin", lambda self: started.append(self) or begin(self))
    return lambda: started[0]


class Person:
    name = "operator-1"

    def __init__(self, answer):
        self.answer, self.asked = answer, []

    async def ask(self, question):
        self.asked.append(question.text.en)
        await asyncio.sleep(5)
        typed = self.answer(question.text.en)
        if typed is None:  # says nothing
            await asyncio.Event().wait()
        return question.parse(typed)


def without_triggers(person, **triggers):
    async def drive(run):
        loaded = run.plan.loaded
        site = loaded.site.model_copy(update={"triggers": Triggers(**triggers)})
        run.plan, run.operator = make_plan(replace(loaded, site=site), run.plan.options), person
        await run.carry_out()

    return drive


def test_a_reply_that_the_operator_sends_passes_and_the_question_goes_away(ems, tmp_path):
    person = Person(lambda _: ems().reply("reply.service_start"))

    results = simulated_run(tmp_path, drive=without_triggers(person), only=("4.1",))

    assert verdicts(results) == {"4.1": "pass"}
    assert results.ended - results.started < 10


@pytest.mark.parametrize(("typed", "verdict"), [("y", "fail"), ("s", "inconclusive"), (None, "inconclusive")])
def test_triggered_and_silent_fails_but_never_triggered_does_not(typed, verdict, tmp_path):
    results = simulated_run(tmp_path, drive=without_triggers(Person(lambda _: typed)), only=("4.2",))

    assert verdicts(results) == {"4.2": verdict}


def test_with_nobody_there_and_no_trigger_the_replies_are_inconclusive(tmp_path):
    results = simulated_run(tmp_path, drive=without_triggers(None), only=("4",))

    assert verdicts(results) == dict.fromkeys(["4.1", "4.2", "4.4"], "inconclusive") | {"4.3": "pass", "4.5": "pass"}


@pytest.mark.parametrize(("declared", "verdict"), [(True, "pass"), (False, "inconclusive")])
def test_an_ems_that_reports_the_finish_by_itself(declared, verdict, monkeypatch, tmp_path):
    reply = Ems.reply

    def also_finish(self, name):
        reply(self, name)
        if name == "reply.end_received":
            reply(self, "reply.execution_finished")

    monkeypatch.setattr(Ems, "reply", also_finish)

    results = simulated_run(tmp_path, drive=without_triggers(None, finishes_by_itself=declared), only=("2.2", "4.4"))

    assert verdicts(results)["4.4"] == verdict


@pytest.mark.parametrize(("hours_off", "verdict"), [(0, "pass"), (8, "fail")])
def test_blind_read_back_rests_on_what_the_operator_types(hours_off, verdict, ems, monkeypatch, tmp_path):
    monkeypatch.setattr(Iec61850Link, "read_back", lambda *_: {})

    def read_the_screen(question):
        if "What capacity" in question:
            return str(ems()._values["dispatch.capacity"])
        if "What service start time" in question:
            return shown(ems()._values["dispatch.service_start"] + hours_off * 3600, "%Y/%m/%d %H:%M")
        return "y"

    person = Person(read_the_screen)
    results = simulated_run(tmp_path, drive=without_triggers(person), only=("2", "3"))

    assert verdicts(results) == {"2.1": verdict, "2.2": "pass", "3.1": "pass"}
    assert "operator-1 read from the EMS at 2026-03-10" in finding(results, "2.1").attestations[0].en
    sent = finding(results, "2.1").measured["sent"]
    assert not any(f"{sent['dispatch.capacity']:g}" in question for question in person.asked)


def test_an_operators_word_does_not_mend_a_wrong_read_back(tmp_path):
    person = Person(lambda _: "y")

    results = simulated_run(tmp_path, faults=["capacity-scale"], drive=without_triggers(person), only=("2.1",))

    assert verdicts(results) == {"2.1": "fail"}
    assert person.asked == []


@pytest.mark.parametrize(("typed", "verdict"), [("-2,000", "pass"), ("2000", "fail"), ("－２００", "fail")])
def test_a_typed_reading_is_set_against_the_uploaded_power(typed, verdict, monkeypatch, tmp_path):
    monkeypatch.setattr("mtkit.checks.platform.sim.simulator.Trader.write_inputs", lambda *_: [])
    person = Person(lambda question: typed if "active power" in question else "s")

    results = simulated_run(tmp_path, drive=without_triggers(person), only=("1.4",))

    assert verdicts(results) == {"1.4": verdict}
    assert finding(results, "1.4").attestations


def test_without_outside_files_the_comparisons_are_inconclusive(monkeypatch, tmp_path):
    monkeypatch.setattr("mtkit.checks.platform.sim.simulator.Trader.write_inputs", lambda *_: [])

    assert verdicts(simulated_run(tmp_path, only=("1.4", "1.5"))) == {"1.4": "inconclusive", "1.5": "inconclusive"}

"""Tables 5 and 6: what the operator's word counts for in showing that a command was received."""

import pytest

from mtkit.base.times import shown
from mtkit.links.iec61850.link import Iec61850Link
from tests.checks.platform.attended import Person, without_triggers
from tests.support import finding, simulated_run, verdicts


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

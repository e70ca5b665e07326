"""The checklist page, and the words that it shows for each check."""

import pytest

from mtkit.checks.dreams.suite import SUITE
from tests.support import journal_of
from tests.web.visitor import visiting


def test_every_check_has_its_wording_and_an_instruction():
    for check in SUITE.checks:
        assert all(check.text(part).zh for part in ("title", "clause", "criterion", "method", "causes"))
        assert SUITE.checklist.instruction(check.step, False)


@pytest.mark.real_time
def test_the_page_shows_the_commands_and_sends_them_once_agreed(tmp_path):
    with visiting(tmp_path, "demo", "--suite", "dreams", "--checklist", "--only", "3-8", "--out", "run") as visitor:
        visitor.wait_for("marked controllable")
        visitor.wait_for(r"Active power \(kW\)")
        visitor.do("run", subject="4", step="set_band")
        visitor.answer("dead band of active power. to 250", choice="y")
        visitor.wait_for("= 250 reads back")

    assert [entry["value"] for entry in journal_of(tmp_path / "run") if entry["kind"] == "command"] == [250, 200]

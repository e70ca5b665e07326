"""The controller's capture as a reference for the platform's checks 1.2 and 1.4."""

import shutil

import pytest

from mtkit.base.clock import Clock
from mtkit.base.errors import InputError
from mtkit.checks.platform.suite import SUITE
from mtkit.judge.verdicts import judge_folder
from mtkit.record.folder import RunFolder
from mtkit.record.journal import Journal
from mtkit.runner.inputs import record_input
from mtkit.suite.contract import InputFile
from mtkit.tables.options import ReadOptions
from mtkit.tables.replay import Replay
from tests.checks.demand_controller.frames import STATUS, daily, outages
from tests.checks.file_runs import said
from tests.support import START, by_id, finding, journal_of, mtkit, simulated_run

TEN_O_CLOCK = START - 7 * 60 - 17
LOAD = Replay([0, 60], [-500.0, -500.0])
OUTAGE = outages((26, 3, 10, 10, 19, 50, 1), (26, 3, 10, 10, 22, 0, 0))


def recorded(tmp_path_factory, **keywords):
    """An hour of a steady 500 kW load, with nobody's readings to compare it with yet."""
    out = tmp_path_factory.mktemp("run")
    simulated_run(out, replay=LOAD, only=("1.2", "1.4"), **keywords)
    journal = out / "run" / "journal.jsonl"
    first_input = next(entry["seq"] for entry in journal_of(out / "run") if entry["kind"] == "input")
    journal.write_bytes(b"".join(journal.read_bytes().splitlines(keepends=True)[: first_input - 1]))
    return out / "run"


@pytest.fixture(scope="module")
def with_a_gap(tmp_path_factory):
    """From just before 10:00. The records of 10:20 to 10:22 are lost."""
    return recorded(tmp_path_factory, start=TEN_O_CLOCK - 10, faults=["dropped-link"])


def judged_with(run, tmp_path, *contents, date="2026-03-10"):
    folder = RunFolder(shutil.copytree(run, tmp_path / "run"))
    journal = Journal(folder.journal, Clock())
    for content in contents:
        file = InputFile("reference", "90001", tmp_path / "reference")
        file.path.write_bytes(content)
        options = ReadOptions(date=date, flag_prefix="--reference-")
        record_input(folder, journal, file, SUITE.read_input("reference", file.path, options, (START, START + 3600)))
    journal.close()
    return judge_folder(folder)


@pytest.mark.parametrize(
    ("content", "verdict", "words"),
    [
        (daily(), "pass", "averages -500.0 kW and the demand controller says -500.0 kW"),
        (daily({10: (525, 600, 0)}), "pass", "-525.0 kW"),
        (daily({10: (545, 600, 0)}), "inconclusive", "missing records could explain"),
        (daily({10: (600, 600, 0)}), "fail", "-600.0 kW"),
        (daily({10: (50, 60, 0)}), "fail", "10 times too large"),
        (daily({10: (0, 0, 0), 9: (0, 0, 0), 11: (0, 0, 0)}), "inconclusive", "--reference-date"),
    ],
)
def test_the_hourly_average_is_set_against_the_mean_of_the_records(with_a_gap, tmp_path, content, verdict, words):
    found = finding(judged_with(with_a_gap, tmp_path, content), "1.4")

    assert (found.verdict, words in said(found)) == (verdict, True)


def test_a_run_that_straddles_two_clock_hours_says_what_would_settle_it(tmp_path_factory, tmp_path):
    found = finding(judged_with(recorded(tmp_path_factory), tmp_path, daily()), "1.4")

    assert (found.verdict, "87%" in found.summary.en, "--window 2h" in found.fix.en) == ("inconclusive", True, True)


def test_a_capture_does_not_displace_a_log_that_disagrees(with_a_gap, tmp_path):
    log = b"time,power (kW)\n2026-03-10 10:30,-900\n2026-03-10 10:40,-900\n"

    assert finding(judged_with(with_a_gap, tmp_path, log, daily()), "1.4").verdict == "fail"


@pytest.mark.parametrize(
    ("events", "words"),
    [(OUTAGE, "coincides with the gap from 03-10 10:20:00"), (outages(), "recorded no outage between")],
)
def test_outages_stand_beside_the_gaps_and_excuse_none(with_a_gap, tmp_path, events, words):
    results = judged_with(with_a_gap, tmp_path, daily() + events)

    assert (finding(results, "1.2").verdict, words in said(finding(results, "1.2"))) == ("fail", True)
    assert finding(results, "1.4").verdict == ("inconclusive" if events is OUTAGE else "pass")


@pytest.mark.parametrize(
    ("content", "date", "error"),
    [(daily(), None, "--reference-date"), (STATUS, None, "neither"), (daily(order=">"), "2026-03-10", "cannot be a")],
)
def test_a_capture_that_cannot_serve_is_refused(tmp_path, content, date, error):
    (tmp_path / "capture").write_bytes(content)

    with pytest.raises(InputError, match=error):
        SUITE.read_input("reference", tmp_path / "capture", ReadOptions(date=date, flag_prefix="--reference-"), (0, 0))


def test_both_commands_bring_the_two_records_together(with_a_gap, tmp_path):
    shutil.copytree(with_a_gap, tmp_path / "run")
    (tmp_path / "day.hex").write_text(daily().hex(" "), encoding="ascii")
    (tmp_path / "outages.bin").write_bytes(OUTAGE)

    again = mtkit("judge", "run", "--reference", "day.hex", "--reference-date", "2026-03-10", "--json", cwd=tmp_path)
    beside = mtkit("demand-controller", "outages.bin", "--beside", "run", "--json", cwd=tmp_path)

    assert (by_id(again)["1.4"]["verdict"], by_id(again)["1.4"]["measured"]["hours_compared"]) == ("pass", 1)
    assert "coincides with the gap from 03-10 10:20:00" in " ".join(by_id(beside)["frames"]["details"])

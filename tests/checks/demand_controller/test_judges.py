"""Ranges, peaks and agreement; the demo; the command."""

import csv

import pytest

from mtkit.checks.demand_controller.suite import SUITE
from tests.checks.demand_controller.frames import (
    DAY,
    MARCH,
    SETTINGS,
    STATUS,
    daily,
    judge,
    monthly,
    outages,
    yearly,
)
from tests.checks.file_runs import judged, said
from tests.support import by_id, mtkit

EMPTY_DAYS = dict.fromkeys(range(11, 32), (0,) * 7)
MORNING = daily(dict.fromkeys(range(12, 24), (0, 0, 0)))


def verdicts(found):
    return {key: finding.verdict for key, finding in found.items()}


def test_sound_reports_pass_and_alarms_and_outages_are_only_shown(tmp_path):
    events = outages((26, 3, 9, 8, 9, 0, 0), (26, 3, 9, 8, 7, 6, 1), (26, 3, 9, 20, 0, 0, 1))

    found = judge(tmp_path, STATUS + daily() + monthly() + yearly() + events + events)

    assert verdicts(found) == dict.fromkeys(["frames", "ranges", "peaks", "agreement"], "pass")
    assert (found["agreement"].measured["overlaps"], found["frames"].measured["outages"]) == (2, 2)
    assert "from 2026-03-09 08:07:06 to 2026-03-09 08:09:00" in said(found["frames"])
    assert '"system fault" is on' in said(found["frames"])


def test_only_the_checks_that_a_capture_can_speak_to_apply(tmp_path):
    assert verdicts(judge(tmp_path, STATUS)) == {"frames": "pass", "ranges": "pass"}
    assert judge(tmp_path, b"r" + bytes(121))["peaks"].verdict == "inconclusive"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (daily({5: (500, 520, 60)}), 'hour 5: "Minute" is 60'),
        (daily({5: (-1, 520, 0)}), '"Average" is -1'),
        (STATUS[:-2] + b"\x10\x00", '"Alarms" is 16'),
        (STATUS[:-1] + b"\x02", '"Restart" is 2'),
        (SETTINGS[:12] + b"\x09" + SETTINGS[13:], '"Number of loads" is 9'),
        (monthly({4: (12_000, 700, 24, 0, 600, 23, 15)}), 'day 4: "Peak-time maximum: Hour" is 24'),
        (yearly((372_000, 700, 32, *MARCH[3:])), "is 32, outside 1 to 31"),
        (yearly((372_000, 700, 0, *MARCH[3:])), "is 0, outside 1 to 31"),
        (outages((26, 2, 29, 0, 0, 0, 1)), "is 29, outside 1 to 28"),
        (outages((115, 2, 1, 0, 0, 0, 1)), '"Year" is 115'),
        (outages((26, 2, 1, 0, 0, 0, 2)), '"State" is 2'),
    ],
)
def test_a_value_out_of_range_fails(tmp_path, content, words):
    finding = judge(tmp_path, content)["ranges"]

    assert (finding.verdict, words in finding.observed.en) == ("fail", True)


@pytest.mark.parametrize(
    ("content", "verdict"),
    [
        (daily({5: (500, 500, 0)}), "pass"),
        (daily({5: (500, 499, 0)}), "fail"),
        (monthly({4: (16_800, *DAY[1:])}), "pass"),  # 700 kW for 24 hours
        (monthly({4: (17_000, *DAY[1:])}), "fail"),
        (yearly((530_000, *MARCH[1:])), "fail"),
    ],
)
def test_a_peak_is_not_below_its_average(tmp_path, content, verdict):
    assert judge(tmp_path, content)["peaks"].verdict == verdict


@pytest.mark.parametrize(
    ("content", "verdict", "words"),
    [
        (daily() + monthly({10: (12_100, *DAY[1:])}), "pass", "agree"),
        (daily() + monthly({10: (12_200, *DAY[1:])}), "fail", "12,000 kWh, and the second says 12,200"),
        (daily({14: (500, 700, 45)}) + monthly(), "fail", "700 kW on day 10 at 14:45"),
        (daily({9: (500, 701, 0)}) + monthly(), "fail", "above the second's highest"),
        (daily() + monthly({10: (0,) * 7}), "fail", "says 0 kWh"),
        (monthly() + yearly((380_000, *MARCH[1:])), "fail", "372,000 kWh"),
        (monthly({20: (12_000, 750, *DAY[2:])}) + yearly(), "fail", "750 kW on day 20"),
        (monthly() + yearly((372_000, 700, 7, *MARCH[3:])), "pass", "agree"),  # any of the days that tie
        (daily({9: (500, 701, 0)}) + yearly(), "fail", "701 kW"),
        (daily() + monthly(month=4, days=30), "inconclusive", "No two reports"),
        (MORNING + monthly(EMPTY_DAYS), "inconclusive", "was not over"),
        (MORNING + monthly(), "fail", "6,000 kWh"),
    ],
)
def test_reports_agree_where_they_overlap(tmp_path, content, verdict, words):
    finding = judge(tmp_path, content)["agreement"]

    assert (finding.verdict, words in said(finding)) == (verdict, True)


def test_a_daily_report_without_its_date_leaves_the_agreement_open(tmp_path):
    finding = judge(tmp_path, daily() + monthly() + yearly(), date=None)["agreement"]

    assert (finding.verdict, "--date" in finding.fix.en) == ("inconclusive", True)


def test_the_other_byte_order_is_suggested_and_a_profile_corrects_it(tmp_path):
    wrong = judge(tmp_path, daily(order=">"))["ranges"]
    right = judge(tmp_path, daily(order=">"), settings='big_endian = { value = 1, basis = "official" }')["ranges"]

    assert (wrong.verdict, "big_endian" in wrong.fix.en) == ("fail", True)
    assert (right.verdict, said(right).count("big_endian"), "year_base = 2000" in said(right)) == ("pass", 1, True)
    assert "own value: big_endian = 1 (bundled: 0)" in said(right)


@pytest.mark.parametrize("fault", SUITE.faults, ids=lambda fault: fault.name)
def test_each_fault_of_the_demo_fails_its_check_and_no_other(tmp_path, fault):
    found = judged(SUITE.sample_files(tmp_path, frozenset([fault.name])))

    assert tuple(key for key, finding in found.items() if finding.verdict == "fail") == fault.targets


def test_the_demo_passes(tmp_path):
    done = mtkit("demo", "--suite", "demand-controller", "--json", cwd=tmp_path)

    assert (done.returncode, list(by_id(done))) == (0, ["frames", "ranges", "peaks", "agreement"])


def test_the_command_shows_and_exports_the_frames_before_a_break_on_a_big5_console(tmp_path):
    (tmp_path / "capture.bin").write_bytes(daily() + STATUS[:5])
    flags = "--date", "115/03/10", "--csv", "tables", "--lang", "zh-TW"

    done = mtkit("demand-controller", "capture.bin", *flags, cwd=tmp_path, env={"PYTHONIOENCODING": "cp950"})

    assert (done.returncode, "位移 122" in done.stdout, "14:30" in done.stdout) == (1, True, True)
    written = (tmp_path / "tables" / "daily-2026-03-10.csv").read_bytes()
    rows = list(csv.reader(written.decode("utf-8-sig").splitlines()))
    assert (written[:3], len(rows), rows[15]) == (b"\xef\xbb\xbf", 25, ["14", "500", "700", "14:30"])

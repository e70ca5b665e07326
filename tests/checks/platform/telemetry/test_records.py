"""Reports are put back together into time-stamped records."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mtkit.checks.platform.telemetry.assembly import Assembly
from mtkit.checks.platform.telemetry.counting import cover
from mtkit.checks.platform.telemetry.coverage import Window
from mtkit.checks.platform.telemetry.records import streams
from mtkit.checks.platform.telemetry.stamped import halves, joined
from mtkit.record.entries import Entries, Report
from mtkit.site.profiles import HIGH
from mtkit.suite.evidence import Evidence
from tests.checks.platform.telemetry.arrivals import MINUTE, OPENED, SECOND


@given(st.permutations(["resource.time", "resource.power", "resource.soc"]))
def test_a_record_that_comes_in_several_reports_is_put_together(order):
    reports = [
        Report(values={name: 100 + n}, invalid=[], asked=False, seq=1, time=at, mono=at)
        for n in range(3)
        for step, name in enumerate(order)
        for at in [60 * n + step * 0.01]
    ]

    records = streams(Evidence(None, "1", MINUTE, Entries(reports)))["resource"].every.records()

    assert [(each.stamp, each.values["resource.power"]) for each in records] == [(100, 100), (101, 101), (102, 102)]


POINTS = st.sampled_from(["resource.time", "resource.power", "resource.soc", "bid.power"])
REPORTS = st.tuples(st.sampled_from([0.01, 1.5, 60]), st.sets(POINTS), st.sets(POINTS, max_size=1), st.booleans())


@given(st.lists(REPORTS, max_size=12))
def test_reports_that_are_added_one_by_one_give_what_all_at_once_do(drawn):
    reports, at, growing = [], 0, Assembly("resource", MINUTE)
    for seq, (pause, names, bad, asked) in enumerate(drawn, 1):
        at += pause
        values = dict.fromkeys(names, seq)
        reports.append(Report(values=values, invalid=[*bad & names], asked=asked, seq=seq, time=at, mono=at))

        made = growing.add(reports[-1:]), growing.add([]), Assembly("resource", MINUTE).add(reports)
        grown, unchanged, at_once = ((each.every.records(), each.unstamped) for each in made)
        assert grown == unchanged == at_once


def test_times_are_split_into_two_signed_halves():
    assert halves(1_773_108_000) == (0, 1_773_108_000)
    assert halves(2**31 + 5) == (0, -(2**31) + 5)  # after January 2038
    assert joined(1, -1) == 2**33 - 1


def ten_seconds(report, highs):
    values, at = {}, OPENED + 10 * report
    for slot, high in enumerate(highs, 1):
        own = {"resource.time" + HIGH: high, "resource.time": at - 10 + slot, "resource.power": slot}
        values |= {SECOND.point_name(signal, slot): value for signal, value in own.items()}
    return Report(values=values, invalid=[], asked=False, seq=report, time=at, mono=at)


@pytest.mark.parametrize("high", [2**31 - 1, -(2**31), 2**32 - 1])
def test_records_stay_apart_under_a_high_half_that_is_far_off(high):
    stream = Assembly("resource", SECOND).add([ten_seconds(report, [high] * 10) for report in (1, 2, 3)])

    records, coverage = stream.measured.records(), cover(stream, Window(OPENED, 30, OPENED + 30), SECOND)

    assert [each.stamp - high * 2**32 - OPENED for each in records] == [*range(1, 31)]
    assert [each.newest for each in records] == ([False] * 9 + [True]) * 3
    assert (coverage.step_s, coverage.repeated, coverage.sharing) == (1, 0, 0)


@pytest.mark.filterwarnings("error")
def test_one_time_beyond_any_slot_costs_one_record_and_no_warning():
    highs = [[0] * 10, [0] * 4 + [2**32 - 1] + [0] * 5, [0] * 10]
    stream = Assembly("resource", SECOND).add([ten_seconds(report, own) for report, own in enumerate(highs, 1)])

    assert cover(stream, Window(OPENED, 30, OPENED + 30), SECOND).missing == 1

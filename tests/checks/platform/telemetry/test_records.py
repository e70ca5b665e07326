"""Reports are put back together into time-stamped records."""

from hypothesis import given
from hypothesis import strategies as st

from mtkit.checks.platform.telemetry.assembly import Assembly
from mtkit.checks.platform.telemetry.records import halves, joined, streams
from mtkit.record.entries import Entries, Report
from mtkit.suite.evidence import Evidence
from tests.checks.platform.telemetry.arrivals import MINUTE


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

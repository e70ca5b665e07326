"""Axes and the thinning of long series."""

from hypothesis import given
from hypothesis import strategies as st

from mtkit.base.text import Text
from mtkit.report.drawings import drawing
from mtkit.report.scales import scale_for
from mtkit.suite.figures import TIME, Axis, Chart, Series
from tests.support import START

NUMBER = Axis(Text.plain("y"))


def labels(axis, values):
    return [label for _, label in scale_for(axis, values).ticks]


def test_ticks_are_round_numbers_and_round_taipei_times():
    assert labels(NUMBER, [-2150.0, -1900.0]) == ["-2,150", "-2,100", "-2,050", "-2,000", "-1,950", "-1,900"]
    assert labels(NUMBER, [1, 2, 3, 4]) == ["1", "2", "3", "4"]
    assert labels(TIME, [START, START + 3600]) == ["10:10", "10:20", "10:30", "10:40", "10:50", "11:00"]
    assert labels(TIME, [START, START + 4 * 86400]) == ["2026-03-11", "2026-03-12", "2026-03-13", "2026-03-14"]


@given(
    st.tuples(st.just(NUMBER), st.lists(st.floats(-3.5e38, 3.5e38), min_size=1))
    | st.tuples(st.just(TIME), st.lists(st.integers(-(2**63), 2**63) | st.integers(START, START + 99), min_size=1))
)
def test_whatever_an_endpoint_sends_fits_the_axis(case):
    axis, values = case
    scale = scale_for(axis, values)

    assert all(0 <= scale.share(value) <= 1 for value in (*values, *(at for at, _ in scale.ticks)))
    assert 1 <= len(scale.ticks) <= 9


def test_thinning_keeps_a_single_spike_and_a_single_gap():
    points = [(second, {40_000: 9.0, 60_000: None}.get(second, 1.0)) for second in range(86_400)]

    [series] = drawing(Chart(Text.plain(""), NUMBER, NUMBER, [Series(Text.plain(""), points)]))["series"]

    before, after = series["lines"]
    assert len(before) + len(after) < 2000
    assert sum(height > 0.9 for _, height in before) == 1

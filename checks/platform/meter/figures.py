"""The charts of item 1, from plain readings, so that the commands that judge files can draw them too."""

from collections.abc import Iterator, Mapping

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding
from mtkit.base.text import Text
from mtkit.suite.figures import Axis, Band, Chart, Series, Style
from mtkit.tables.energy import Direction, Energy

from .comparison import comparison_of
from .directions import DirectionTest
from .equivalence import estimate, paired_in, recorded_ends

say = Wording(__file__)

_QUARTER_END = Axis(say("quarter_end"), is_time=True)


def meter_charts(meter: Energy, ami: Energy, tolerance_pct: float) -> list[Chart]:
    """For each direction that was judged, both meters' energy and their difference."""
    comparison = comparison_of(meter, ami, tolerance_pct)
    meter, ami = comparison.meter, comparison.ami
    if not recorded_ends(meter) & recorded_ends(ami):  # seeing both periods shows why there is nothing to compare
        flowing = (way for way in Direction if any(any(side.quarters.get(way, {}).values()) for side in (meter, ami)))
        return [_energy_chart(DirectionTest(direction, meter, ami, tolerance_pct)) for direction in flowing]
    tests = comparison.tests
    return [chart for test in tests if isinstance(test.judge(), Finding) for chart in _direction_charts(test)]


def _direction_charts(test: DirectionTest) -> Iterator[Chart]:
    yield _energy_chart(test)
    used = [pair for pair in paired_in(test.direction, test.meter, test.ami) if not pair.near_zero]
    differences = [(pair.end, pair.difference_pct) for pair in used if pair.difference_pct is not None]
    bands = [Band(say("tolerance", tolerance=test.tolerance_pct), -test.tolerance_pct, test.tolerance_pct)]
    if result := estimate(used, test.meter, test.ami):
        bands.append(Band(say("interval", result=result), result.low, result.high))
    if differences:
        yield Chart(
            say("difference.title", direction=test.name),
            _QUARTER_END,
            Axis(say("difference.axis"), "%"),
            [Series(say("difference.series"), differences, Style.POINTS)],
            bands,
            caption=say("difference.caption"),
        )


def _energy_chart(test: DirectionTest) -> Chart:
    """Over the time that both recorded, since an AMI file may hold a month around the meter's hour."""
    direction, meter, ami = test.direction, test.meter, test.ami
    ours, theirs = recorded_ends(meter), recorded_ends(ami)
    ends = ours & theirs or ours | theirs
    first, last = min(ends), max(ends)

    def series(name: Text, quarters: Mapping[int, float]) -> Series:
        recorded = [end for end in quarters if first <= end <= last]
        following = [end + ami.interval_s for end in recorded]  # where one has no energy, the line breaks
        return Series(name, [(end, quarters.get(end)) for end in sorted({*recorded, *following}) if end <= last])

    return Chart(
        say("energy.title", direction=test.name, minutes=ami.interval_s // 60),
        _QUARTER_END,
        Axis(say("energy.axis"), "kWh"),
        [series(say("meter"), meter.quarters.get(direction, {})), series(say("ami"), ami.quarters.get(direction, {}))],
    )

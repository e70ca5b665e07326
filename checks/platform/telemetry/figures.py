"""The charts behind criteria (1) and (2). The power chart takes plain readings, so that a log can have one too."""

from collections.abc import Iterable
from operator import itemgetter

from mtkit.base.catalog import Wording
from mtkit.base.text import Text
from mtkit.suite.figures import TIME, Axis, Chart, Gaps, Limit, Series, Style

from ..base import Evidence
from . import table4_step as telemetry
from .coverage import Coverage
from .records import columns

say = Wording(__file__)


def power_chart(readings: Iterable[tuple[float, float]], coverage: Coverage, source: Text, unit: str = "kW") -> Chart:
    """`readings` are times and powers, all or a sample. Those outside the slots that were due are left out."""

    def edge(slot: int) -> float:
        return coverage.time_of(slot) - coverage.period_s / 2

    due = [(time, power) for time, power in readings if edge(0) <= time <= edge(coverage.expected)]
    missing = [(edge(gap.first), edge(gap.first + gap.length)) for gap in coverage.gaps]
    breaks: list[tuple[float, float | None]] = [((start + end) / 2, None) for start, end in missing]
    missing += [
        (edge(hour * coverage.per_hour), edge(min((hour + 1) * coverage.per_hour, coverage.expected)))
        for hour, *_ in coverage.tallied
    ]
    return Chart(
        say("power.title", source=source),
        TIME,
        Axis(say("power.axis"), unit),
        [Series(say("power.series", count=coverage.received), sorted([*due, *breaks], key=itemgetter(0)))],
        gaps=[Gaps(say("power.missing", count=coverage.missing), missing)],
        caption=say("power.caption"),
    )


def delay_charts(evidence: Evidence) -> list[Chart]:
    late_s = evidence.profile.setting("late_s")
    delays = {
        name: sorted(
            (arrived, round(arrived - stamp, 3))
            for arrived, stamp in zip(own.arrived.tolist(), own.stamps.tolist(), strict=True)
        )
        for name, own in evidence.derived(columns).items()
    }
    limits = [Limit(say("delay.limit", seconds=late_s), late_s)]
    if any(delay < -late_s for points in delays.values() for _, delay in points):
        limits.append(Limit(say("delay.limit", seconds=-late_s), -late_s))
    chart = Chart(
        say("delay.title"),
        TIME,
        Axis(say("delay.axis"), "s"),
        [Series(say(f"stream.{name}"), points, Style.POINTS) for name, points in delays.items()],
        limits=limits,
        caption=say("delay.caption"),
    )
    return [chart]


def power_charts(evidence: Evidence) -> list[Chart]:
    """The bid code's sum gets a chart of its own only where its gaps are not the resource's."""
    coverages = evidence.derived(telemetry.coverages)
    return [
        power_chart(
            [*zip(own.stamps.tolist(), own.values[f"{name}.power"].tolist(), strict=True)],
            coverages[name],
            telemetry.say(f"stream.{name}"),
            evidence.profile.signals[f"{name}.power"].unit,
        )
        for name, own in evidence.derived(columns).items()
        if name == "resource" or coverages[name].gaps != coverages["resource"].gaps
    ]

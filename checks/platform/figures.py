"""The pictures behind the platform's checks."""

from collections.abc import Callable, Sequence

from mtkit.catalog import Wording
from mtkit.figures import TIME, Axis, Chart, Figure, Gaps, Limit, Series, Style

from . import completeness, meter, rate, replies, telemetry, vpn
from .base import Check, Evidence
from .charts import meter_charts, power_chart
from .cues import FINISHED, SERVICE_END, SERVICE_START
from .inputs import energy_from_json
from .records import streams
from .stimuli import BASELINE, DISPATCH, NOTICE
from .timelines import cue_timelines, order_timelines

say = Wording(__file__)


def figures_of(check: Check, evidence: Evidence) -> Sequence[Figure]:
    if check.step in (DISPATCH, BASELINE, NOTICE):
        cited = check.judge(evidence).entries
        return order_timelines(evidence, check.step, cited, with_values=check not in replies.CHECKS)
    if check.step in (SERVICE_START, SERVICE_END, FINISHED):
        return cue_timelines(evidence, check.step)
    return _CHARTS[check.id](evidence) if check.id in _CHARTS else ()


def _round_trips(evidence: Evidence) -> list[Chart]:
    pings = (entry["round_trip_ms"] for entry in evidence.attempt("ping") if entry.kind == "ping")
    numbered = list(enumerate(pings, start=1))
    lost = [(number, number) for number, round_trip in numbered if round_trip is None]
    chart = Chart(
        say("ping.title"),
        Axis(say("ping.number")),
        Axis(say("ping.round_trip"), "ms", from_zero=True),
        [Series(say("ping.answered", count=len(numbered) - len(lost)), numbered, Style.POINTS)],
        gaps=[Gaps(say("ping.lost", count=len(lost)), lost)],
    )
    return [chart]


def _delays(evidence: Evidence) -> list[Chart]:
    late_s = evidence.profile.setting("late_s")
    delays = {
        name: sorted((record.arrived, round(record.arrived - record.stamp, 3)) for record in stream.measured())
        for name, stream in evidence.derived(streams).items()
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


def _power(evidence: Evidence) -> list[Chart]:
    """The bid code's sum gets a chart of its own only where its gaps are not the resource's."""
    coverages = evidence.derived(telemetry.coverages)
    return [
        power_chart(
            [(record.stamp, record.values[f"{name}.power"]) for record in stream.measured()],
            coverages[name],
            telemetry.say(f"stream.{name}"),
            evidence.profile.signals[f"{name}.power"].unit,
        )
        for name, stream in evidence.derived(streams).items()
        if name == "resource" or coverages[name].gaps != coverages["resource"].gaps
    ]


def _meters(evidence: Evidence) -> list[Chart]:
    file = evidence.input("ami")
    if file is None:
        return []
    uploaded, _ = evidence.derived(meter.uploaded_energy)
    tolerance = meter.accuracy_of(evidence.site.bid_of(evidence.subject)).tolerance_pct
    return meter_charts(uploaded, energy_from_json(file["content"]), tolerance)


_CHARTS: dict[str, Callable[[Evidence], list[Chart]]] = {
    vpn.CHECK.id: _round_trips,
    rate.CHECK.id: _delays,
    completeness.CHECK.id: _power,
    meter.CHECK.id: _meters,
}

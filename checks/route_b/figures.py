"""The charts and tables behind each item."""

from collections.abc import Sequence

from mtkit.base.catalog import Wording
from mtkit.base.text import Text
from mtkit.base.times import shown
from mtkit.suite.figures import TIME, Axis, Band, Chart, Figure, Gaps, Limit, Series, Style, Table

from . import items
from . import section6_1_readings as readings
from . import section6_2_messages as messages
from . import section6_3_power as power
from . import section6_4_6_5_chamber as chamber
from .base import MINUTE_PATTERN, MINUTE_S, Evidence, File, rows_of
from .period import Period, messages_period, readings_period
from .section6_1_6_2_limits import LIMIT_PCT, LOST, MOST_PACKETS, Attempt, counts_during

say = Wording(__file__)


def figures_of(check_id: str, evidence: Evidence) -> list[Figure]:
    if check_id == items.FORMAT.id:
        return []
    if check_id == items.CONSUMPTION.id:
        return _power(evidence)
    of_readings = check_id in (items.READINGS.id, items.HOT_READINGS.id)
    period = evidence.derived(readings_period if of_readings else messages_period)
    attempts = evidence.derived(readings.attempts if of_readings else messages.attempts)
    figures = [*_success(attempts), *_packets(evidence, period)]
    return figures + (_chamber(evidence, period) if check_id in (items.HOT_READINGS.id, items.HOT_MESSAGES.id) else [])


def _success(attempts: Sequence[Attempt]) -> list[Figure]:
    if not attempts:
        return []
    lost = [each for each in attempts if each.outcome in LOST]
    points, losses = [], 0
    for each in attempts:
        losses += each.outcome in LOST
        points.append((each.minute, round(100 - 100 * losses / len(attempts), 3)))
    chart = Chart(
        say("success.title"),
        TIME,
        Axis(say("success.axis"), "%"),
        [Series(say("success.series"), points, Style.STEPS)],
        limits=[Limit(say("at_least", value=LIMIT_PCT, unit="%"), LIMIT_PCT)],
        gaps=[
            Gaps(outcome.text, [(each.minute, each.minute + MINUTE_S) for each in lost if each.outcome is outcome])
            for outcome in LOST
            if any(each.outcome is outcome for each in lost)
        ],
    )
    rows = [(shown(each.minute, MINUTE_PATTERN), each.outcome.text, each.expected, each.logged) for each in lost]
    return [chart, Table(say("lost.title"), say.all_under("lost.header"), rows)] if lost else [chart]


def _packets(evidence: Evidence, period: Period | None) -> list[Figure]:
    counts = counts_during(evidence, period)
    chart = Chart(
        say("packets.title"),
        TIME,
        Axis(say("packets.axis"), from_zero=True),
        [Series(say("packets.series"), counts, Style.POINTS)],
        limits=[Limit(say("at_most", value=MOST_PACKETS), MOST_PACKETS)],
    )
    return [chart] if counts else []


def _power(evidence: Evidence) -> list[Figure]:
    trace = rows_of(evidence, File.POWER)
    chart = Chart(
        say("power.title"),
        TIME,
        Axis(say("power.axis"), "W", from_zero=True),
        [Series(say("power.axis"), trace)],
        limits=[Limit(say("below", value=power.LIMIT_W, unit="W"), power.LIMIT_W)],
    )
    return [chart] if trace else []


def _chamber(evidence: Evidence, period: Period | None) -> list[Figure]:
    log = evidence.derived(chamber.Chamber)

    def chart(name: Text, unit: str, points: list[tuple[float, float | None]], bands: list[Band]) -> list[Figure]:
        tested = [point for point in points if period and point[0] in period]
        series = [Series(name, points), *([Series(say("period"), tested, Style.POINTS)] if tested else [])]
        drawn = Chart(say("chamber", name=name), TIME, Axis(name, unit), series, bands)
        return [drawn] if any(value is not None for _, value in points) else []

    heats = [_band(celsius, chamber.DAMP_SLACK_C, "°C") for celsius in sorted({*log.damp_heats_c, log.hot_c})]
    cold = _band(chamber.COLD_C, evidence.profile.setting("cycle_slack_c"), "°C")
    damp = _band(chamber.HUMIDITY_PCT, chamber.HUMIDITY_SLACK_PCT, "%")
    return [
        *chart(say("temperature"), "°C", [(each.time, each.celsius) for each in log.samples], [*heats, cold]),
        *chart(say("humidity"), "%", [(each.time, each.humidity) for each in log.samples], [damp]),
    ]


def _band(middle: float, slack: float, unit: str) -> Band:
    return Band(Text.plain(f"{middle:g}±{slack:g} {unit}"), middle - slack, middle + slack)

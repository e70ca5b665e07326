"""The pictures behind the execution rate."""

from collections import defaultdict
from collections.abc import Iterator

from mtkit.base.catalog import Wording
from mtkit.base.findings import Verdict
from mtkit.base.text import Text
from mtkit.base.times import shown
from mtkit.suite.figures import TIME, Axis, Chart, Figure, Grid, Limit, Series, Style

from ..products import Product
from .scored import Dispatch, Evidence, Hour, Scored, scored_of

say = Wording(__file__)

_OUTPUT, _FREQUENCY = Axis(say("output"), "%"), Axis(say("frequency"), "Hz")
_MOST_DISPATCHES = 6


def figures_of(evidence: Evidence) -> Iterator[Figure]:
    scored, least = evidence.derived(scored_of), evidence.profile.setting("pass_pct")
    if scored.scatter:
        yield _against_frequency(evidence, scored)
    if minute := scored.worst_minute:
        series = [
            Series(say(name), [(each.time, getattr(each, name)) for each in minute])
            for name in ("output", "upper", "lower")
        ]
        yield Chart(say("worst_minute"), TIME, _OUTPUT, series, caption=say("paired"))
        hertz = Series(say("frequency"), [(each.time, each.frequency) for each in minute])
        yield Chart(say("its_frequency"), TIME, _FREQUENCY, [hertz])
    for dispatch in sorted(scored.dispatches, key=lambda each: each.rate)[:_MOST_DISPATCHES]:
        yield _delivery(dispatch, least)
    months: dict[str, list[Hour]] = defaultdict(list)
    for hour in scored.hours:
        months[shown(hour.start, "%Y-%m")].append(hour)
    for month, hours in months.items():
        yield _month(month, hours, least)


def _against_frequency(evidence: Evidence, scored: Scored) -> Chart:
    import numpy as np

    from .scoring import curve

    profile, product, dots = (
        evidence.profile,
        evidence.site.product,
        Series(say("output"), scored.scatter, Style.POINTS),
    )
    if product is Product.SREG:
        return Chart(say("against"), _FREQUENCY, _OUTPUT, [dots], limits=[Limit(say("due"), 100)])
    nominal, corners = profile.setting("nominal_hz"), (f"{product}_knee_hz", "dead_band_hz", f"{product}_full_hz")
    widest = max(profile.setting(corners[0]), *(abs(hz - nominal) for hz, _ in scored.scatter))
    across = np.unique(
        [side * min(each, widest) for each in (widest, *map(profile.setting, corners)) for side in (-1, 1)]
    )
    lower, upper = curve(profile, product, -across)
    edges = [
        Series(say(name), list(zip((nominal + across).round(4).tolist(), edge.round(1).tolist(), strict=True)))
        for name, edge in (("upper", upper), ("lower", lower))
    ]
    return Chart(say("against"), _FREQUENCY, _OUTPUT, [dots, *edges], caption=say("sample"))


def _delivery(dispatch: Dispatch, least: float) -> Chart:
    minutes = list(enumerate(dispatch.minutes))
    series = [
        Series(say("counted"), minutes[dispatch.due_from :]),
        Series(say("response"), minutes[: dispatch.due_from + 1]),
    ]
    title = say("delivery", time=shown(dispatch.time))
    return Chart(title, Axis(say("minutes")), Axis(say("delivered"), "%"), series, limits=[Limit(say("least"), least)])


def _month(month: str, hours: list[Hour], least: float) -> Grid:
    days: dict[str, dict[int, Hour]] = defaultdict(dict)
    for hour in hours:
        days[shown(hour.start, "%m-%d")][int(shown(hour.start, "%H"))] = hour
    cells = {day: [_cell(own.get(number), least) for number in range(24)] for day, own in days.items()}
    return Grid(
        say("month", month=month),
        [say("day"), *(Text.plain(str(number)) for number in range(24))],
        [[day, *(value for value, _ in row)] for day, row in cells.items()],
        say("legend", least=least),
        [[None, *(verdict for _, verdict in row)] for row in cells.values()],
    )


def _cell(hour: Hour | None, least: float) -> tuple[float | str | None, Verdict | None]:
    if hour is None or hour.low is None or hour.high is None:
        return None, None
    if hour.low >= least:
        return int(hour.low), Verdict.PASS
    return (int(hour.high), Verdict.FAIL) if hour.high < least else ("?", Verdict.INCONCLUSIVE)

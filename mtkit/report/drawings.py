"""Figures as the template draws them: positions as shares of the plot, and no more detail than paper can show."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise

from mtkit.base import times
from mtkit.base.catalog import Wording
from mtkit.base.text import Text, sentences
from mtkit.report.readings import number_text
from mtkit.report.scales import Scale, scale_for
from mtkit.suite.figures import Cell, Chart, Figure, Grid, Series, Style, Table, Timeline

say = Wording(__file__)

Point = tuple[float, float]

_COLUMNS, _ROWS = 400, 100  # what a plot can tell apart
_MOST_ROWS = 300
_WIDE_WORD = 24  # a column with longer texts shares the spare width, and wraps


def drawing(figure: Figure) -> dict[str, object]:
    head = {"title": figure.title, "caption": figure.caption}
    if isinstance(figure, Chart):
        return head | _chart(figure)
    if isinstance(figure, Grid):
        return head | _table(figure) | {"kind": "grid", "verdicts": figure.verdicts}
    return head | (_timeline(figure) if isinstance(figure, Timeline) else _table(figure))


def _chart(chart: Chart) -> dict[str, object]:
    points = [point for series in chart.series for run in _unbroken(series) for point in run]
    edges = [edge for gaps in chart.gaps for span in gaps.ranges for edge in span]
    levels = [*(edge for band in chart.bands for edge in (band.low, band.high)), *(at.value for at in chart.limits)]
    across = scale_for(chart.x, [x for x, _ in points] + edges)
    up = scale_for(chart.y, [y for _, y in points] + list(filter(math.isfinite, levels)))
    return {
        "kind": "chart",
        "x": {
            "label": chart.x.label,
            "ticks": [(across.share(at), label) for at, label in across.ticks if points or edges],
        },
        "y": {"label": chart.y.label, "ticks": [(up.share(at), label) for at, label in up.ticks if points or levels]},
        "series": [_series(series, across, up) for series in chart.series],
        "bands": [
            {"name": band.name, "low": up.share(band.low), "high": up.share(band.high)}
            for band in chart.bands
            if math.isfinite(band.high - band.low)
        ],
        "limits": [{"name": at.name, "at": up.share(at.value)} for at in chart.limits if math.isfinite(at.value)],
        "gaps": [{"name": gaps.name, "ranges": _merged(gaps.ranges, across)} for gaps in chart.gaps if gaps.ranges],
        "empty": None if points else say("no_readings"),
    }


def _unbroken(series: Series) -> Iterator[list[Point]]:
    run: list[Point] = []
    for x, y in series.points:
        if y is not None and math.isfinite(x) and math.isfinite(y):
            run.append((x, y))
        elif run:
            yield run
            run = []
    if run:
        yield run


def _series(series: Series, across: Scale, up: Scale) -> dict[str, object]:
    runs = [[(across.share(x), up.share(y)) for x, y in run] for run in _unbroken(series)]
    if series.style is Style.POINTS:
        lines, dots = [], [point for run in runs for point in run]
    else:
        lines = [_thinned(_stepped(run) if series.style is Style.STEPS else run) for run in runs if len(run) > 1]
        dots = [run[0] for run in runs if len(run) == 1]
    apart = {(round(x * _COLUMNS), round(y * _ROWS)): (x, y) for x, y in dots}
    return {"name": series.name, "dotted": series.style is Style.POINTS, "lines": lines, "dots": list(apart.values())}


def _stepped(run: list[Point]) -> list[Point]:
    return [run[0], *(point for (_, held), (x, y) in pairwise(run) for point in ((x, held), (x, y)))]


def _thinned(run: list[Point]) -> list[Point]:
    """Each column keeps its first, lowest, highest and last point, so that no spike is lost."""
    kept = []
    for _, group in groupby(run, key=lambda point: round(point[0] * _COLUMNS)):
        column = list(group)
        heights = [y for _, y in column]
        indexes = {0, heights.index(min(heights)), heights.index(max(heights)), len(column) - 1}
        kept += [column[index] for index in sorted(indexes)]
    return kept


def _merged(ranges: Iterable[Point], across: Scale) -> list[list[float]]:
    merged: list[list[float]] = []
    for start, end in sorted((across.share(start), across.share(end)) for start, end in ranges):
        if merged and start - merged[-1][1] < 1 / _COLUMNS:
            merged[-1][1] = max(merged[-1][1], end)
        else:
            merged.append([start, end])
    return merged


def _timeline(timeline: Timeline) -> dict[str, object]:
    events = timeline.events[:_MOST_ROWS]
    actors = list(dict.fromkeys(event.actor for event in events))
    start = say("from", time=times.shown(events[0].time)) if events else say("no_readings")
    return {
        "kind": "timeline",
        "clock": say("seconds"),
        "actors": actors,
        "events": [
            {"at": f"{timeline.elapsed(each):.2f}", "actor": actors.index(each.actor)}
            | {"what": each.what, "wrong": each.wrong}
            for each in events
        ],
        "caption": sentences(timeline.caption, start, _left_out(timeline.events)),
    }


def _table(table: Table) -> dict[str, object]:
    width = len(table.header)
    rows = [[*row, *[None] * width][:width] for row in table.rows[:_MOST_ROWS]]
    columns = [[row[index] for row in rows if row[index] is not None] for index in range(width)]
    cut = _left_out(table.rows)
    return {
        "kind": "table",
        "header": list(table.header),
        "numeric": [bool(cells) and all(isinstance(cell, int | float) for cell in cells) for cells in columns],
        "wide": [any(len(_shown(cell).en) > _WIDE_WORD for cell in cells) for cells in columns],
        "rows": [[_shown(cell) for cell in row] for row in rows],
        "caption": sentences(table.caption, cut) if cut else table.caption,
    }


def _shown(cell: Cell) -> Text:
    if isinstance(cell, int | float):
        return Text.plain(number_text(cell))
    return cell if isinstance(cell, Text) else Text.plain(cell or "")


def _left_out(rows: Sequence[object]) -> Text | None:
    return say("cut", shown=_MOST_ROWS, count=len(rows)) if len(rows) > _MOST_ROWS else None

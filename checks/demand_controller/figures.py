"""The frames as tables that people can read, and the daily report as a chart."""

from collections.abc import Iterator, Sequence

from mtkit.base.catalog import Wording
from mtkit.base.text import Text, listing
from mtkit.base.times import shown
from mtkit.suite.figures import Axis, Cell, Chart, Row, Series, Style, Table

from .frames import Frame
from .layout import SETTINGS, STATUS_POWERS, TARIFF_PERIODS, Kind
from .outages import outages_in
from .reports import Capture, Daily, Summary, alarms_in, label

say = Wording(__file__)

Named = tuple[str, Table]  # with the stem of its CSV file


def all_tables(capture: Capture) -> list[Named]:
    return [*state_tables(capture), *report_tables(capture)]


def state_tables(capture: Capture) -> Iterator[Named]:
    decoded = capture.decoded
    if decoded.frames:
        rows = [(frame.offset, frame.kind.text, frame.length) for frame in decoded.frames]
        yield "frames", Table(say("frames"), _labels("offset", "kind", "length"), rows)
    if statuses := decoded.of(Kind.STATUS):
        header = [label("offset"), *_kw(*STATUS_POWERS), *_labels("counter", "load_state", "alarms", "restart")]
        yield "status", Table(say("status"), header, [_status(capture, status) for status in statuses])
    for frame in decoded.of(Kind.SETTINGS, Kind.NEW_SETTINGS):
        yield f"settings-{frame.offset}", _settings(frame)
    if outages := outages_in(capture):
        lengths = [None if off is None or restored is None else int(restored - off) for off, restored in outages]
        times = [[None if time is None else shown(time) for time in outage] for outage in outages]
        spans = [(*pair, length) for pair, length in zip(times, lengths, strict=True)]
        yield "outages", Table(say("outages"), _labels("off", "restored", "seconds"), spans)


def report_tables(capture: Capture) -> Iterator[Named]:
    for daily in capture.dailies:
        stem = daily.offset if daily.midnight is None else shown(daily.midnight, "%Y-%m-%d")
        rows = [(n, h.average, h.peak, None if h.empty else f"{n:02}:{h.minute:02}") for n, h in enumerate(daily.hours)]
        yield f"daily-{stem}", Table(daily.name, [label("hour"), *_kw("average", "peak"), label("peak_at")], rows)
    for monthly in capture.monthlies:
        yield f"monthly-{monthly.year}-{monthly.month:02}", _summaries(monthly.name, monthly.days, "day")
    for yearly in capture.yearlies:
        yield f"yearly-{yearly.offset}", _summaries(yearly.name, yearly.months, "month")


def daily_chart(daily: Daily) -> Chart:
    averages = [(number, hour.average) for number, hour in enumerate(daily.hours)]
    peaks = [(number + hour.minute / 60, hour.peak) for number, hour in enumerate(daily.hours)]
    series = [
        Series(label("average"), [*averages, (len(averages), averages[-1][1])], Style.STEPS),
        Series(label("peak"), sorted(peaks), Style.POINTS),
    ]
    return Chart(daily.name, Axis(label("hour")), Axis(say("load"), "kW", from_zero=True), series)


def _status(capture: Capture, status: Frame) -> Row:
    head = status.head
    powers = (capture.layout.kw(head[name]) for name in STATUS_POWERS)
    alarms = listing(map(label, alarms_in(status)))
    return status.offset, *powers, head["counter"], f"0b{head['load_state']:08b}", alarms, head["restart"]


def _settings(frame: Frame) -> Table:
    rows: list[Row] = [(label(name), frame.head[name]) for name in SETTINGS]
    rows += [(say("capacity", number=number), row["capacity"]) for number, row in enumerate(frame.rows, start=1)]
    return Table(say(frame.kind, offset=frame.offset), _labels("setting", "value"), rows)


def _summaries(title: Text, summaries: Sequence[Summary], unit: str) -> Table:
    """A month's maximum has a day as well as a time."""
    when = ("day", "at") if unit == "month" else ("at",)
    header = [label(unit), Axis(label("energy"), "kWh").label]
    header += [name for period in TARIFF_PERIODS for name in (*_kw(period), *_labels(*when))]
    rows = []
    for number, summary in enumerate(summaries, start=1):
        row: list[Cell] = [number, summary.kwh]
        for kw, day, hour, minute in summary.maxima.values():
            parts: dict[str, Cell] = {"day": day, "at": f"{hour:02}:{minute:02}"}
            row += [kw, *(parts[part] if kw else None for part in when)]
        rows.append(row)
    return Table(title, header, rows)


def _labels(*names: str) -> list[Text]:
    return [label(name) for name in names]


def _kw(*names: str) -> list[Text]:
    return [Axis(label(name), "kW").label for name in names]

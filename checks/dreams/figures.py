"""The tables and charts behind the results, for the report."""

from collections.abc import Iterator, Sequence

from mtkit.base.catalog import Wording
from mtkit.base.text import Text
from mtkit.base.times import shown, time_of_day
from mtkit.links.dnp3.app.messages import Mode
from mtkit.links.dnp3.app.objects import COMMAND_GROUPS
from mtkit.suite.accounting import account_table
from mtkit.suite.figures import Axis, Band, Chart, Figure, Row, Series, Style, Table

from .base import Check, Evidence, frame_name, poll_of, traffic, traffic_between
from .controls import item3_controls as controls
from .controls.sending import mode_name
from .entries import STATIC, Absence, Witnessed
from .readings import item2_1_values as values
from .readings import item2_4_periodic as periodic
from .recovery import item4_backlog as backlog
from .traffic.frames import Poll
from .traffic.point_table import TIME, label
from .traffic.records import Record, Traffic

say = Wording(__file__)

_TABLES = {group: table.value for table, group in COMMAND_GROUPS.items()}


def figures_of(check: Check, evidence: Evidence) -> Sequence[Figure]:
    seen = traffic(evidence)
    if check is values.CHECK and (poll := poll_of(evidence, values.STEP)):
        if not poll.values.keys() >= seen.table.inputs.keys():
            return [_points(seen, poll)]
        return [account_table(list(evidence.derived(values.accounts_of).by_name.values())), _points(seen, poll)]
    if check.id == "objects" and seen.polls and not poll_of(evidence, values.STEP):
        return [_points(seen, seen.polls[-1])]
    if check is periodic.CHECK:
        attempt = evidence.attempt(periodic.STEP)
        records = traffic_between(evidence, attempt[0].seq, attempt[-1].seq).records
        return _records(seen, [record for record in records if record.frame.unasked])
    if check is backlog.ABSENCE and (absence := evidence.attempt(backlog.AWAY).last(Absence)):
        return _records(seen, traffic_between(evidence, absence.since, absence.seq).records)
    if check in controls.ITEMS and check.step:
        return list(_meter_charts(evidence, check.id, check.step))
    return ()


def commands_seen(evidence: Evidence) -> list[Figure]:
    rows: list[Row] = [
        (
            f"{time_of_day(each.time)}.{round(each.time * 1000) % 1000:03}",
            say(
                "output",
                table=_TABLES.get(each.group),
                index=each.index,
                name=label(each.point) if each.point else say("not_in_table"),
            ),
            "-" if each.value is None else f"{each.value:.12g}",
            say("sent_as", mode=mode_name(each.mode), group=each.group, variation=each.variation),
            _answer(each),
            str(each.packet),
        )
        for each in sorted(evidence.of(Witnessed), key=lambda each: each.time)
    ]
    header = [say(f"column.{name}") for name in ("sent", "output", "raw", "how", "answer", "frame")]
    return [Table(say("commands", address=evidence.subject), header, rows)] if rows else []


def _answer(command: Witnessed) -> Text:
    if command.accepted is None:
        return say("none_due" if command.mode is Mode.NO_ACK else "no_answer", detail=command.detail)
    return say("accepted" if command.accepted else "refused", seconds=command.after_s, detail=command.detail)


def _points(seen: Traffic, poll: Poll) -> Table:
    read = {each.index: each for frame in poll.frames for each in frame.objects if each.group == STATIC}
    rows: list[Row] = []
    for index in sorted(read.keys() | seen.table.by_index.keys()):
        point, each = seen.table.by_index.get(index), read.get(index)
        name = label(point.name) if point else say("not_in_table")
        if each is None or each.value is None:
            rows.append((index, name, say("absent"), None, None))
        else:
            sent_as = f"g{each.group}v{each.variation}"
            rows.append((index, name, sent_as, f"{each.value:.12g}", point.amount(each.value) if point else None))
    header = [say(f"column.{name}") for name in ("index", "name", "object", "raw", "value")]
    return Table(say("points"), header, rows, say("as_read", time=shown(poll.frame.time), frame=frame_name(poll.frame)))


def _records(seen: Traffic, records: Sequence[Record]) -> list[Figure]:
    rows: list[Row] = [
        (
            shown(record.time) if TIME in record.events else say("absent"),
            time_of_day(record.frame.time),
            say("unasked" if record.frame.unasked else "polled"),
            f"{len(record.events)}/{len(seen.table.inputs)}",
            str(record.frame.packet),
        )
        for record in records
    ]
    header = [say(f"column.{name}") for name in ("stamp", "arrived", "how", "count", "frame")]
    return [Table(say("records"), header, rows)] if rows else []


def _meter_charts(evidence: Evidence, check_id: str, step: str) -> Iterator[Chart]:
    for given in controls.given_orders(evidence, step):
        effect, target = given.effect, given.effect.target
        if effect.order.check == check_id and target and target.point.name in effect.before:
            point, scale = target.point, target.point.kilo_scale
            polls = [poll for poll in effect.traffic.polls if point.name in poll.values]
            readings = [(0.0, effect.before[point.name] * scale)]
            readings += [(poll.frame.time - given.outcome.time, poll.values[point.name] * scale) for poll in polls]
            low, high = ((target.value + sign * target.tolerance) * scale for sign in (-1, 1))
            yield Chart(
                say("meter"),
                Axis(say("since_command"), "s"),
                Axis(label(point.name), point.unit if scale == point.scale else f"k{point.unit}"),
                [Series(point.title, readings, Style.STEPS)],
                bands=[Band(say("allowed"), low, high)],
            )

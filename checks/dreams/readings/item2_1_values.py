"""Item 2-1: a poll returns the whole table, and the values match the meter on site."""

from collections.abc import Iterator

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding
from mtkit.base.text import Text, listing
from mtkit.base.times import QUARTER_S, shown
from mtkit.record.entries import Answered
from mtkit.suite.accounting import Support, accounted
from mtkit.suite.contract import Subject
from mtkit.suite.evidence import with_reading

from ..base import (
    BRIEF_S,
    Check,
    Context,
    Evidence,
    Step,
    assuming,
    at,
    cut_short,
    first_of,
    poll_of,
    poll_once,
    table_of,
    traffic,
    working,
)
from ..entries import STATIC
from ..master.station import Station
from ..traffic.frames import Poll
from ..traffic.point_table import POWER, TIME, PointTable
from . import reference
from .accounts import Accounts
from .reference import Pair

say = Wording(__file__)

STEP = "poll"


def step(subject: Subject) -> Step:
    return Step(STEP, subject.id, say("step"), working(_poll), BRIEF_S)


async def _poll(context: Context, station: Station) -> None:
    await poll_once(context, station)
    if not context.site.plant_of(station.subject).reference:
        await reference.ask_for_readings(context, station)


def _judge(evidence: Evidence) -> Finding:
    poll, table = poll_of(evidence, STEP), table_of(evidence)
    if poll is None:
        return cut_short()
    if missing := [point.title for point in table.by_index.values() if point.name not in poll.values]:
        finding = say.failed("incomplete", points=listing(missing, most=6), count=len(missing), all=len(table.inputs))
        return at(finding, poll.frame).adding(measured={"missing": len(missing)}, details=_strays(poll, table))
    accounts = evidence.derived(accounts_of)
    finding = accounted(_verdict(evidence, accounts), list(accounts.by_name.values()))
    return _with_sources(finding, evidence).adding(measured={"points": len(poll.values)}, entries=[poll.frame.seq])


def _strays(poll: Poll, table: PointTable) -> Iterator[Text]:
    """Where the time stamp is instead."""
    for each in (each for frame in poll.frames for each in frame.objects if each.group == STATIC):
        if TIME not in poll.values and abs((each.value or 0) - poll.frame.time) < 2 * QUARTER_S:
            yield say("time_elsewhere", index=each.index, wanted=table.inputs[TIME].index)


def accounts_of(evidence: Evidence) -> Accounts:
    return Accounts(evidence, traffic(evidence, STEP), [*evidence.derived(_typed), *evidence.derived(_filed)])


def _typed(evidence: Evidence) -> list[Pair]:
    return list(reference.typed_pairs(evidence, evidence.attempt(STEP), traffic(evidence, STEP).polls))


def _filed(evidence: Evidence) -> list[Pair]:
    file = evidence.input(reference.INPUT)
    return list(reference.filed_pairs(evidence, file, traffic(evidence, STEP).polls)) if file else []


def _verdict(evidence: Evidence, accounts: Accounts) -> Finding:
    count, power = len(accounts.by_name), accounts.by_name[POWER]
    metered = {pair.point.name for source in (_typed, _filed) for pair in evidence.derived(source)}
    if accounts.breaches:
        return first_of(accounts.breaches)
    if POWER in accounts.unsteady:
        return say.inconclusive("unsteady", count=count, how=power.how)
    if not power.is_confirmed:
        return say.inconclusive("idle" if POWER in metered else "no_meter", count=count)
    agreeing = (each for each in accounts.by_name.values() if each.support is Support.REFERENCE)
    finding = say.passed("agrees", count=count, names=listing(each.name for each in agreeing if each.signal in metered))
    return finding.adding(assumptions=[say("coarse", percent=accounts.coarse_pct)] if accounts.coarse_pct else [])


def _with_sources(finding: Finding, evidence: Evidence) -> Finding:
    file = evidence.input(reference.INPUT)
    if evidence.derived(_typed):
        last = evidence.attempt(STEP).of(Answered)[-1]
        finding = finding.adding(attestations=[say("read_by", operator=last.operator, time=shown(last.time))])
    finding = assuming(finding, evidence, "reference_pct", "stray_pct")
    return with_reading(finding, file) if file else finding


CHECK = Check("2-1", say, "values", _judge, STEP)

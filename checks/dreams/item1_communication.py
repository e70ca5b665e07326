"""Items 1-1 and 1-2: the link comes up, and plants share it."""

from collections.abc import Iterator

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding
from mtkit.record.entries import Dropped
from mtkit.suite.contract import Subject

from . import address_lookup as lookup
from . import tester
from .base import (
    BRIEF_S,
    Check,
    Context,
    Evidence,
    Step,
    at,
    cut_short,
    plants_of,
    poll_of,
    poll_once,
    table_of,
    traffic,
    working,
)
from .entries import Counted, Operated
from .master.station import Station

say = Wording(__file__)

LINK = "link"
_SIDE_EFFECT_S = 30


def link_step(subject: Subject) -> Step:
    return Step(LINK, subject.id, say("link_step"), working(_greet), BRIEF_S)


async def _greet(context: Context, station: Station) -> None:
    await poll_once(context, station)
    context.record(Counted(answering=sum(each.up for each in plants_of(context).stations.values())))


def _judge_link(evidence: Evidence) -> Finding:
    poll = poll_of(evidence, LINK)
    if poll is None:
        return cut_short()
    drops = len(evidence.of(Dropped))
    seen = [each.master for each in evidence.attempt(LINK).of(Counted) if each.master is not None]
    finding = say.passed("up", address=evidence.subject, master=[*seen, evidence.site.endpoint.master_address][0])
    finding = at(finding, poll.frame).adding(measured={"times_offline": drops}, advisories=tester.on_the_link(evidence))
    return finding if evidence.captured else lookup.with_look_ups(finding, evidence)


def _judge_sharing(evidence: Evidence) -> Finding:
    poll, counted = poll_of(evidence, LINK), evidence.attempt(LINK).last(Counted)
    if poll is None or counted is None:
        return cut_short()
    if len(evidence.site.plant) == 1:
        return say.inconclusive("one_listed")
    facts = {"answering": counted.answering, "listed": len(evidence.site.plant)}
    if not counted.others_asked:
        finding = say.inconclusive("others_unasked")
    elif counted.answering == 1:
        finding = say.failed("alone", **facts)
    else:
        finding = next(_side_effects(evidence), say.passed("shared", **facts))
    return finding.adding(measured=facts, entries=[counted.seq])


def _side_effects(evidence: Evidence) -> Iterator[Finding]:
    """A set-point of a plant that gets no command takes the value that another plant was just sent."""
    if evidence.site.plant_of(evidence.subject).controllable:
        return
    inputs, frames = table_of(evidence).inputs, traffic(evidence, LINK).frames
    own = {(each.point, each.value) for each in evidence.of(Operated) if each.plant == evidence.subject}  # in a capture
    for command in evidence.of(Operated):
        if (command.point, command.value) not in own and (point := inputs.get(command.point)):
            shown = [(frame, frame.values[point.name]) for frame in frames if point.name in frame.values]
            sent = round(command.value * point.scale, 6)
            before = [value for frame, value in shown if frame.seq < command.seq]
            for frame, value in shown[len(before) :]:
                if before and before[-1] != value == sent and frame.time <= command.time + _SIDE_EFFECT_S:
                    facts = {"point": point.title, "value": command.value, "other": command.plant}
                    yield at(say.failed("followed", **facts), frame).adding(entries=[command.seq])


_WRONG_ADDRESS = ("absent_device", "other_master")  # the endpoint is there, and speaks DNP3
LINK_UP = Check("1-1", say, "link", _judge_link, LINK, fails_on=_WRONG_ADDRESS)
SHARING = Check("1-2", say, "sharing", _judge_sharing, LINK, fails_on=("absent_device",))

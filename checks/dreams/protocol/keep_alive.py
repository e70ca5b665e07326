"""The keep-alive rule: a read of g80v1 is answered."""

import contextlib

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding
from mtkit.links.dnp3.app.messages import Ask, Request
from mtkit.links.interface import LinkError
from mtkit.suite.contract import Subject

from ..base import BRIEF_S, Check, Context, Evidence, Step, at, cut_short, poll_of, poll_once, traffic, working
from ..entries import KeptAlive, Unanswered
from ..master.station import Station

say = Wording(__file__)

KEEP_ALIVE = "keep_alive"


def keep_alive_step(subject: Subject) -> Step:
    return Step(KEEP_ALIVE, subject.id, say("keep_alive_step"), working(_keep_alive), BRIEF_S)


async def _keep_alive(context: Context, station: Station) -> None:
    with contextlib.suppress(LinkError):
        context.record(KeptAlive(report=(await station.ask(Request(Ask.KEEP_ALIVE)))[-1].seq))
    await poll_once(context, station)  # tells a plant that ignores the read from one that is gone


def _judge_keep_alive(evidence: Evidence) -> Finding:
    answers = [frame for frame in traffic(evidence, KEEP_ALIVE).frames if frame.request == Ask.KEEP_ALIVE]
    if refused := next((frame for frame in answers if frame.refusal), None):
        return at(say.failed("refused", refusal=refused.refusal), refused)
    if evidence.attempt(KEEP_ALIVE).last(KeptAlive):
        return at(say.passed("alive", count=len(answers)), answers[0]).adding(measured={"answered": len(answers)})
    ignored = [entry for entry in evidence.of(Unanswered) if entry.request == Ask.KEEP_ALIVE]
    return at(say.failed("ignored"), ignored[-1]) if ignored and poll_of(evidence, KEEP_ALIVE) else cut_short()


ALIVE = Check("keep-alive", say, "keep_alive", _judge_keep_alive, KEEP_ALIVE)

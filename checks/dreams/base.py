"""The engine's generic types as this suite uses them, and what all its steps and judges share."""

from collections.abc import Awaitable, Callable
from dataclasses import replace
from functools import partial

from mtkit.base.catalog import Wording
from mtkit.base.findings import Basis, Finding
from mtkit.base.text import Text
from mtkit.links.interface import Cause
from mtkit.record.entries import Began, Skipped
from mtkit.runner import plan
from mtkit.runner.context import StepContext
from mtkit.suite import contract, evidence

from .entries import Frame, Polled, Unanswered, Unframed
from .master.connection import PROTOCOL, Plants
from .master.station import Station
from .site import DreamsSite, Kind
from .traffic.frames import Poll
from .traffic.point_table import PointTable
from .traffic.records import Traffic

say = Wording(__file__)

Check = contract.Check[DreamsSite]
Evidence = evidence.Evidence[DreamsSite]
Context = StepContext[DreamsSite]
Step = plan.Step[Context]
Work = Callable[[Context, Station], Awaitable[None]]

RENEWABLE = (Kind.RENEWABLE,)
MOST_DETAILS = 8
BRIEF_S = 1  # a step of a request or two
_COME_UP_S = 30


def plants_of(context: Context) -> Plants:
    assert isinstance(context.run.connection, Plants)
    return context.run.connection


def working(work: Work) -> Callable[[Context], Awaitable[None]]:
    """A short procedure, which no power cut or absence may come between."""
    return partial(_on_stage, work, listens=False)


def listening(work: Work) -> Callable[[Context], Awaitable[None]]:
    """A long one, which keeps the master from going away and bears a power cut."""
    return partial(_on_stage, work, listens=True)


async def _on_stage(work: Work, context: Context, *, listens: bool) -> None:
    plants = plants_of(context)
    station = plants.stations[context.subject.id]
    async with plants.stage.listening() if listens else plants.stage.working():
        if await plants.wait_up(station.subject, _COME_UP_S) or listens:
            await work(context, station)
        else:
            context.record(Skipped(Cause.of("offline", say.inconclusive("offline"))))


async def poll_once(context: Context, station: Station) -> None:
    if poll := await station.poll():
        context.record(Polled(report=poll.frame.seq))


def table_of(evidence: Evidence) -> PointTable:
    return evidence.derived(_table)


def traffic(evidence: Evidence, step: str | None = None) -> Traffic:
    """All that the plant sent; or, if the step was taken again, all since then."""
    starts = [entry.seq for entry in evidence.of(Began) if entry.step == step]
    return traffic_between(evidence, starts[-1]) if len(starts) > 1 else evidence.derived(_all_traffic)


def traffic_between(evidence: Evidence, after: int, before: int | None = None) -> Traffic:
    frames = (frame for frame in evidence.derived(_frames) if after < frame.seq < (before or frame.seq + 1))
    return Traffic(table_of(evidence), list(frames))


def poll_of(evidence: Evidence, step: str) -> Poll | None:
    polled = evidence.attempt(step).last(Polled)
    return next((poll for poll in traffic(evidence).polls if polled and poll.frame.seq == polled.report), None)


def frame_name(frame: Frame | Unanswered | Unframed) -> Text:
    return say("frame", packet=frame.packet, file=f"{PROTOCOL}.pcap")


def at(finding: Finding, frame: Frame | Unanswered | Unframed) -> Finding:
    """The finding, pointing to the journal's entry and to the frame in the capture."""
    if finding.observed:
        finding = replace(finding, observed=say("seen_in", observed=finding.observed, frame=frame_name(frame)))
    return finding.adding(measured={"frame": frame.packet}, entries=[frame.seq])


def first_of(breaches: list[Finding]) -> Finding:
    """The first, with the others as its details."""
    first, *others = breaches
    details = [each.observed or each.summary for each in others[:MOST_DETAILS]]
    if len(others) > MOST_DETAILS:
        details.append(say("more", count=len(others) - MOST_DETAILS))
    entries = (entry for each in others[:MOST_DETAILS] for entry in each.entries)
    return first.adding(measured={"breaches": len(breaches)}, details=details, entries=entries)


def assuming(finding: Finding, evidence: Evidence, *names: str) -> Finding:
    settings = {name: evidence.profile.settings[name] for name in names}
    assumed = (say(f"setting.{name}", value=own.value) for name, own in settings.items() if own.basis is Basis.ASSUMED)
    return finding.adding(assumptions=assumed)


def cut_short() -> Finding:
    return say.inconclusive("cut_short")


def _table(evidence: Evidence) -> PointTable:
    return PointTable(evidence.profile)


def _frames(evidence: Evidence) -> list[Frame]:
    return evidence.of(Frame)


def _all_traffic(evidence: Evidence) -> Traffic:
    return Traffic(table_of(evidence), evidence.derived(_frames))

"""Part 1, table 1: the tunnel answers pings and loses none."""

import asyncio
from statistics import median

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding
from mtkit.links.icmp import is_own_address
from mtkit.links.interface import LinkError
from mtkit.record.entries import Skipped
from mtkit.site.edits import Edit, Rule
from mtkit.site.model import is_loopback
from mtkit.suite.figures import Axis, Chart, Gaps, Series, Style

from .base import Check, Context, Evidence, Step
from .entries import Ping
from .site import PlatformSite, Vpn

say = Wording(__file__)

STEP = "ping"
_INTERVAL_S = 0.2
TIMEOUT_S = 2
_ENOUGH_LOST = 4  # the verdict is settled by then, and a dead tunnel should not take long to report


def judge(evidence: Evidence) -> Finding:
    pings = evidence.attempt(STEP).of(Ping)
    round_trips = [entry.round_trip_ms for entry in pings if entry.round_trip_ms is not None]
    sent, lost, host = len(pings), len(pings) - len(round_trips), evidence.subject
    if lost:
        finding = say.failed("lost" if round_trips else "unanswered", host=host, sent=sent, lost=lost)
    elif skipped := sum(entry.skipped for entry in pings):
        finding = say.inconclusive("skipped", sent=sent, skipped=skipped)
    elif sent < evidence.site.vpn.pings:
        finding = say.inconclusive(
            "too_few" if evidence.captured else "cut_short", sent=sent, planned=evidence.site.vpn.pings
        )
    else:
        finding = say.passed("answered", host=host, sent=sent, typical=median(round_trips))
    # A journal may be older than `own_address`.
    if not evidence.simulated and (is_loopback(host) or any(entry.own_address for entry in pings)):
        finding = finding.doubted(say.inconclusive("own_address", host=host))
    return finding.adding(
        measured={"sent": sent, "lost": lost, "round_trip_ms": median(round_trips) if round_trips else None},
        entries=(entry.seq for entry in pings),
        assumptions=[say("as_captured" if evidence.captured else "from_here")],
    )


def _limits(evidence: Evidence) -> list[Edit]:
    return [Edit("vpn.pings", Vpn().pings, evidence.site.vpn.pings, Rule(looser="lower"))]


CHECK = Check("vpn", say, "vpn", judge, step=STEP, limits=_limits)


def step(site: PlatformSite) -> Step:
    title = say("step", count=site.vpn.pings, host=site.vpn_host)
    return Step(STEP, site.vpn_host, title, _ping, seconds=site.vpn.pings * _INTERVAL_S, needs_link=False)


async def _ping(context: Context) -> None:
    lost, own = 0, await asyncio.to_thread(is_own_address, context.subject.id)
    for sequence in range(context.site.vpn.pings):
        try:
            round_trip = await asyncio.to_thread(context.run.ping, context.subject.id, sequence, TIMEOUT_S)
        except LinkError as error:
            context.record(Skipped(error.cause))
            return
        context.record(Ping(round_trip_ms=None if round_trip is None else round(round_trip, 3), own_address=own))
        lost += round_trip is None
        if lost == _ENOUGH_LOST:
            return
        await asyncio.sleep(_INTERVAL_S)


def round_trip_charts(evidence: Evidence) -> list[Chart]:
    pings = (entry.round_trip_ms for entry in evidence.attempt(STEP).of(Ping))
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

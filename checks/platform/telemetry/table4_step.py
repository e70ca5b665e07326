"""The step that listens for the window, and what the judges of item 1 share about it."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding, Verdict, worst
from mtkit.base.text import Text
from mtkit.base.times import HOUR_S, duration, time_of_day
from mtkit.record.entries import (
    Alive,
    Attached,
    Began,
    Blocked,
    Done,
    Dropped,
    Entry,
    Garbled,
    Options,
    Recording,
    Report,
    Stopping,
)
from mtkit.site.profiles import Profile
from mtkit.suite.contract import Subject

from ..base import Check, Context, Evidence, Step, flaw_of, inventory, resting_on
from ..entries import WindowOpened
from .coverage import START_MARGIN_S, Coverage, Window, settling_s
from .records import streams

say = Wording(__file__)

STEP = "telemetry"
_NEED_THE_HOUR = ("1.2", "1.5")
_NEEDS_NO_REPORT = "1.3"
_SOME_REPORTS = 4


def step(subject: Subject, checks: Sequence[Check], options: Options) -> Step:
    assert subject.profile is not None
    window_s = _window_s(subject.profile, {check.id for check in checks if check.step == STEP}, options)
    # A whole hour is followed by the wait for its last records. A shorter window just leaves them out.
    seconds = window_s + (START_MARGIN_S + settling_s(subject.profile) + 1 if window_s >= HOUR_S else 0)
    title = say("step", length=duration(window_s)) if window_s else say("step_without_window")
    return Step(STEP, subject.id, title, partial(_listen, window_s), seconds, background=True, resumable=True)


def _window_s(profile: Profile, check_ids: set[str], options: Options) -> float:
    if check_ids <= {_NEEDS_NO_REPORT}:
        return 0
    if options.window_s is not None:
        return options.window_s
    return HOUR_S if check_ids.intersection(_NEED_THE_HOUR) else _SOME_REPORTS * profile.setting("report_s")


async def _listen(window_s: float, context: Context) -> None:
    if context.elapsed_s is None:
        context.record(WindowOpened(seconds=window_s))
    if context.connection.inventories[context.subject.id].sources:  # else nothing can ever come
        await asyncio.sleep(context.step.seconds - (context.elapsed_s or 0))


def window(evidence: Evidence) -> Window:
    opening = _opening(evidence)
    heard = [entry for entry in evidence.of(WindowOpened, Report, Alive, Stopping) if entry.seq >= opening.seq]
    done = evidence.attempt(STEP).of(Done)
    return Window(opening.time, opening.seconds, (done or heard or [opening])[-1].time, _times_away(evidence, opening))


def _times_away(evidence: Evidence, opening: Entry) -> list[tuple[float, float]]:
    """From the last sign of life before each resume, until the link was up again."""
    spans: list[tuple[float, float]] = []
    for resume in (entry for entry in evidence.of(Recording) if entry.seq > opening.seq):
        left = [entry for entry in evidence.of(WindowOpened, Report, Alive) if entry.seq < resume.seq][-1]
        back = next((entry for entry in evidence.of(Attached, Blocked) if entry.seq > resume.seq), resume)
        spans.append((left.time, back.time))
    for back in evidence.of(Attached):  # after a drop, waiting its turn behind other bid codes is our doing
        if back.seq > opening.seq and back.queued_s > START_MARGIN_S:
            spans.append((back.time - back.queued_s, back.time))
    return spans


def coverages(evidence: Evidence) -> dict[str, Coverage]:
    from .counting import cover

    own_window = evidence.derived(window)
    return {name: cover(stream, own_window, evidence.profile) for name, stream in evidence.derived(streams).items()}


def judge_streams(evidence: Evidence, judge: Callable[[Coverage, Text], Finding]) -> Finding:
    """The worse of the resource's and the bid code's records decides."""
    signals = [f"{name}.{part}" for name in evidence.derived(streams) for part in ("time", "power")]
    findings = [
        _uncountable(evidence, name)
        or judge(coverage, say(f"stream.{name}")).adding(entries=_around_gaps(evidence, name))
        for name, coverage in evidence.derived(coverages).items()
    ]
    finding = worst(findings)
    opening = _opening(evidence)
    return resting_on(finding, evidence.profile, *signals).adding(
        entries=[opening.seq],
        details=_link_troubles(evidence, opening) + ([] if finding.verdict is Verdict.PASS else _settings(evidence)),
    )


def _opening(evidence: Evidence) -> WindowOpened | Began:
    """The step's own entry stands in where the run was killed before the next."""
    attempt = evidence.attempt(STEP)
    return attempt.first(WindowOpened) or attempt.of(Began)[0]


def _uncountable(evidence: Evidence, stream: str) -> Finding | None:
    for signal in (f"{stream}.time", f"{stream}.power"):
        if flaw := flaw_of(evidence, evidence.profile.point_name(signal, 1)):
            return say.inconclusive("uncountable", flaw=flaw)
    return None


def _around_gaps(evidence: Evidence, stream: str, most: int = 10) -> list[int]:
    """The first and the last report, and the one that ends each gap."""
    coverage, measured = evidence.derived(coverages)[stream], evidence.derived(streams)[stream].measured
    ends = [coverage.time_of(gap.first + gap.length) - coverage.period_s / 2 for gap in coverage.gaps[:most]]
    return [
        measured.seqs[at]
        for at in (0, len(measured) - 1, *measured.exact.searchsorted(ends))
        if 0 <= at < len(measured)
    ]


def _link_troubles(evidence: Evidence, opening: Entry) -> list[Text]:
    away = evidence.derived(window).away
    troubles = [
        say("client_away" if evidence.captured else "away", time=time_of_day(left), length=duration(back - left))
        for left, back in away
    ]
    for drop in evidence.of(Dropped):
        back = next((entry for entry in evidence.of(Attached) if entry.seq > drop.seq and not entry.revised), None)
        if drop.seq > opening.seq and back:
            troubles.append(say("link_down", time=time_of_day(drop.time), length=duration(back.mono - drop.mono)))
        elif drop.seq > opening.seq:
            troubles.append(say("link_gone", time=time_of_day(drop.time)))
    if garbled := evidence.of(Garbled):
        troubles.append(say("garbled", count=len(garbled), detail=garbled[0].detail))
    return troubles[:10]


def _settings(evidence: Evidence) -> list[Text]:
    """What in the way the endpoint is set to send would explain that nothing comes."""
    sources = inventory(evidence).sources
    silent = not any(stream.measured for stream in evidence.derived(streams).values())
    by_events = silent and any(source.get("poll_static") is False for source in sources)
    return [say("no_events")] * by_events + [
        say("no_trigger", block=source["block"]) for source in sources if never_sends(source)
    ]


def never_sends(source: Mapping[str, Any]) -> bool:
    """A report block that only answers questions."""
    return (
        "triggers" in source
        and not {"data_change", "data_update"}.intersection(source["triggers"])
        and not ("integrity" in source["triggers"] and source["integrity_ms"])
    )

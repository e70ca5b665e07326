"""One recorded run of a sound plant of each kind, and ways to change its frames in memory and judge them again."""

import math
import tempfile
from contextlib import ExitStack
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from unittest.mock import patch

from msgspec.structs import replace as changed

from mtkit.checks.dreams.entries import Frame
from mtkit.checks.dreams.sim.plant import Plant
from mtkit.checks.dreams.site import Kind
from mtkit.checks.dreams.suite import SUITE
from mtkit.judge.verdicts import each_evidence, judge_folder
from mtkit.record.entries import Entries, Input
from mtkit.record.folder import RunFolder
from mtkit.suite.evidence import Evidence
from tests.checks.dreams.runs import run, site
from tests.mutation.operators import Sample
from tests.support import made_once

EVENTS, RECORDS, POLLS = "events only", "records only", "polls only"
_POWER_KW = Plant._power_kw


def live(folder, kind, patches=(), *, plant=None, **options):
    """A gateway with next to no backlog. Each patch is a part of the simulator, an attribute and its new value."""
    with ExitStack() as stack:
        for each in patches:
            stack.enter_context(patch.object(*each))
        return run(folder, site(kind, others=0, offline_hours=0.001, **(plant or {})), **options)


def _waning(plant, step):
    """The simulator's sun repeats every five minutes, so a value that is five minutes late would be right."""
    return _POWER_KW(plant, step) * (1 - 0.5 * math.sin(max(step - 30, 0) / 25) ** 2)


def recorded(kind):
    """One for each kind, given as text or not: two runs differ a little, and `_samples` must fit the frames."""
    return _recorded(Kind(kind))


@cache
def _recorded(kind):
    record = partial(live, kind=kind, patches=[(Plant, "_power_kw", _waning)] if kind == "renewable" else [])
    with tempfile.TemporaryDirectory() as scratch:
        folder = RunFolder(made_once(f"dreams {kind}", Path(scratch), record) / "run")
        results, (evidence,) = judge_folder(folder), each_evidence(folder.read_journal(), SUITE)
    assert results.verdict == "pass", [each for each in results.results if each.verdict != "pass"]
    return results, evidence


def frames_of(kind):
    return recorded(kind)[1].of(Frame)


def evidence_of(kind, frames, metered=None):
    """`metered` are the points that the reference keeps, if not all."""
    old, by_seq = recorded(kind)[1], {frame.seq: frame for frame in frames}
    entries = Entries(by_seq.get(entry.seq, entry) for entry in old.entries)
    if metered:
        file = entries.last(Input)
        readings = {name: file.content["readings"][name] for name in metered}
        entries[entries.index(file)] = changed(file, content={**file.content, "readings": readings})
    return Evidence(old.site, old.subject, old.profile, entries)


def judged(kind, frames, *, metered=None, until_caught=False):
    results, evidence, again = recorded(kind)[0], evidence_of(kind, frames, metered), []
    checks = {check.id: check for check in SUITE.checks}
    for result in results.results:
        again.append(replace(result, finding=checks[result.id].judge(evidence)))
        if until_caught and again[-1].verdict != "pass":
            break
    return replace(results, results=tuple(again))


def sort_of(sent):
    return POLLS if sent.group == 30 else RECORDS if sent.flags & 0x80 else EVENTS


def rewritten(frames, change):
    """`change` takes a frame and one of its analog objects, and returns the object to send instead, or None."""
    new = []
    for frame in frames:
        objects = [change(frame, each) if each.group in (30, 32) else each for each in frame.objects]
        new.append(frame if objects == frame.objects else changed(frame, objects=[*filter(None, objects)]))
    return new


def _key(frame, sent):
    """An event that is sent again is one sample."""
    return sent if sent.time_ms else (frame.seq, sent)


@cache
def _samples(kind, index):
    samples = {}
    for frame in frames_of(kind):
        for at, sent in enumerate(frame.objects):
            if sent.index == index and sent.group in (30, 32):
                stamps = (each.time_ms for each in frame.objects[at::-1] if each.time_ms)  # g32v6 has none of its own
                time = frame.time if sent.group == 30 else next(stamps, frame.time * 1000) / 1000
                samples.setdefault(_key(frame, sent), (sent, Sample(time, sent.value)))
    return sorted(samples.items(), key=lambda each: each[1][1].time)


def mutated(kind, index, operator, sibling=None, only=None):
    """None if that changes nothing."""
    own = [(key, sent, sample) for key, (sent, sample) in _samples(kind, index) if only in (None, sort_of(sent))]
    other = [sample for _, (_, sample) in _samples(kind, sibling)]
    if other == [sample for _, (_, sample) in _samples(kind, index)]:  # balanced phases
        other = []
    new, reported = {}, None
    for (key, sent, _), sample in zip(own, operator([each[2] for each in own], other) if own else [], strict=True):
        value = sample.value if sent.variation == 6 else round(sample.value)
        flags = sent.flags if sample.valid or sent.flags is None else sent.flags & 0x80
        new[key] = sent._replace(value=value, flags=flags)
        if sort_of(sent) == EVENTS:  # a device whose value has not moved makes no event of it
            new[key], reported = None if value == reported else new[key], value
    if all(new[key] == sent for key, sent, _ in own):
        return None
    return rewritten(frames_of(kind), lambda frame, e: new.get(_key(frame, e), e) if e.index == index else e)


def without_events(kind, index):
    frames = rewritten(frames_of(kind), lambda _, e: None if e.index == index and sort_of(e) == EVENTS else e)
    return None if frames == frames_of(kind) else frames

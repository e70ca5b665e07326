"""Table 4, criterion (4): the uploaded values agree with the resource's real ones."""

import asyncio
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from mtkit.catalog import Wording
from mtkit.findings import Finding
from mtkit.profiles import Profile
from mtkit.prompts import Expects, Question
from mtkit.suite import Subject
from mtkit.text import Text, listing, sentences
from mtkit.times import shown, time_of_day

from . import telemetry
from .base import Check, Context, Evidence, Step, amount, assumed_settings, label, resting_on
from .inputs import with_reading
from .plausibility import impossibilities, likely_cause
from .records import Record, streams

say = Wording(__file__)

STEP = "readings"
POWER = "resource.power"
_TYPED = (POWER, "resource.frequency", "resource.soc")
_ANSWER_S = 600
_TYPING_S = 30  # between the glance at the display and the Enter key
_AGREEING_SHARE = 0.9
_FREQUENCY_SLACK_HZ = 0.02
_POWER_FLOOR = 0.005  # of the capacity: the slack around zero
_TELLING_POWER = 0.02  # of the capacity: near zero, any scale and either sign would agree


@dataclass(frozen=True)
class Reading:
    signal: str
    time: float
    value: float
    seq: int
    typed_by: str | None = None


@dataclass(frozen=True)
class Comparison:
    reading: Reading
    uploaded: float  # the nearest that the uploaded values came to it around that time
    agrees: bool


def judge(evidence: Evidence) -> Finding:
    profile, capacity_kw = evidence.profile, evidence.site.bid_of(evidence.subject).capacity_kw
    resource, bid = (evidence.derived(streams)[name].measured() for name in ("resource", "bid"))
    if not resource:
        return say.inconclusive("no_records")
    impossible = impossibilities(resource, bid, profile, capacity_kw)
    readings, file = list(_readings(evidence)), evidence.input("reference")
    compared = list(_compare(readings, resource, profile, capacity_kw))
    problems = [each.text for each in impossible] + list(_disagreements(compared, profile))
    names = listing(dict.fromkeys(label(each.reading.signal) for each in compared))

    if problems:
        finding = say.failed("wrong", first=problems[0]).adding(details=problems[1:])
    elif not readings and file is None:
        finding = say.inconclusive("no_reference")
    elif not any(each.reading.signal == POWER for each in compared):
        finding = say.inconclusive("no_overlap", first=shown(resource[0].stamp), last=shown(resource[-1].stamp))
    elif all(abs(c.reading.value) < _TELLING_POWER * capacity_kw for c in compared if c.reading.signal == POWER):
        finding = say.inconclusive("idle", least=_TELLING_POWER * capacity_kw)
    else:
        finding = say.passed("agree", count=sum(each.agrees for each in compared), names=names)
    finding = with_reading(finding, file) if file else finding
    return resting_on(finding, profile, POWER, "bid.power").adding(
        measured={
            "compared": len(compared),
            "agreeing": sum(c.agrees for c in compared),
            "impossible": len(impossible),
        },
        entries=[each.seq for each in impossible] + [reading.seq for reading in readings],
        assumptions=assumed_settings(profile, "reference_pct"),
        attestations=(_attestation(c.reading, profile) for c in compared if c.reading.typed_by is not None),
    )


CHECK = Check("1.4", say, "values", judge, step=telemetry.STEP)


def step(subject: Subject) -> Step:
    return Step(STEP, subject.id, say("step"), _ask_for_readings, seconds=0, background=True)


async def _ask_for_readings(context: Context) -> None:
    profile = context.profile
    for signal in (signal for signal in _TYPED if signal in profile.signals):
        text = say("question", bid=context.subject.id, name=label(signal), unit=profile.signals[signal].unit)
        question = Question(sentences(text, say("sign") if signal == POWER else None), Expects.NUMBER)
        if await context.ask(signal, question, _ANSWER_S) is None and signal == POWER:
            return
    await asyncio.sleep(profile.setting("report_s"))  # for the record that covers the last answer


def _readings(evidence: Evidence) -> Iterator[Reading]:
    for entry in evidence.attempt(STEP):
        if entry.kind == "answer" and entry["value"] is not None:
            yield Reading(entry["topic"], entry.time, entry["value"], entry.seq, entry["operator"])
    if file := evidence.input("reference"):
        for signal, rows in file["content"]["readings"].items():
            yield from (Reading(signal, time, value, file.seq) for time, value in rows)


def _compare(
    readings: Sequence[Reading], records: Sequence[Record], profile: Profile, capacity_kw: float
) -> Iterator[Comparison]:
    stamps = [record.stamp for record in records]
    period = profile.setting("record_s")
    for reading in readings:
        earliest = reading.time - period - (0 if reading.typed_by is None else _TYPING_S)
        around = records[bisect_left(stamps, earliest) : bisect_right(stamps, reading.time + period)]
        values = [record.values[reading.signal] for record in around if reading.signal in record.values]
        if values:
            uploaded = min(max(reading.value, min(values)), max(values))
            yield Comparison(reading, uploaded, abs(uploaded - reading.value) <= _slack(reading, profile, capacity_kw))


def _slack(reading: Reading, profile: Profile, capacity_kw: float) -> float:
    if reading.signal == "resource.frequency":
        return _FREQUENCY_SLACK_HZ
    signal = profile.signals[reading.signal]
    floor = _POWER_FLOOR * capacity_kw if signal.unit in ("kW", "kvar") else 0
    return abs(reading.value) * profile.setting("reference_pct") / 100 + max(floor, abs(signal.scale))


def _disagreements(compared: Sequence[Comparison], profile: Profile) -> Iterator[Text]:
    for signal in dict.fromkeys(each.reading.signal for each in compared):
        own = [each for each in compared if each.reading.signal == signal]
        apart = [each for each in own if not each.agrees]
        if len(own) - len(apart) < _AGREEING_SHARE * len(own):
            example = max(apart, key=lambda each: abs(each.reading.value))
            reference = example.reading.value
            text = say(
                "disagrees",
                name=label(signal),
                count=len(apart),
                total=len(own),
                time=time_of_day(example.reading.time),
                uploaded=amount(profile, signal, example.uploaded),
                reference=amount(profile, signal, reference),
            )
            yield sentences(text, likely_cause(example.uploaded / reference) if reference else None)


def _attestation(reading: Reading, profile: Profile) -> Text:
    value = amount(profile, reading.signal, reading.value)
    return say("typed", operator=reading.typed_by, time=shown(reading.time), name=label(reading.signal), value=value)

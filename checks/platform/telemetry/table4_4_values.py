"""Table 4, criterion (4): the uploaded values agree with the resource's real ones."""

import asyncio
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from math import isnan
from typing import TYPE_CHECKING, NamedTuple

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding
from mtkit.base.text import Text, listing, sentences
from mtkit.base.times import shown, time_of_day
from mtkit.record.entries import Answered, Input
from mtkit.runner.operator import Expects, Question
from mtkit.site.profiles import Profile
from mtkit.suite.accounting import Account, Support, account_table, accounted
from mtkit.suite.contract import Subject
from mtkit.suite.evidence import with_reading
from mtkit.suite.figures import Table

from ..base import Check, Context, Evidence, Step, amount, assumed_settings, label, resting_on
from ..site import PlatformSite, ResourceKind
from . import demand_controller
from . import table4_step as telemetry
from .execution import with_rate
from .plausibility import Impossible, likely_cause
from .records import columns

if TYPE_CHECKING:
    from .columns import Columns

say = Wording(__file__)

STEP = "readings"
POWER = "resource.power"
_SOC = "resource.soc"
_TYPED = (POWER, "resource.frequency", _SOC)
_OF_THE_LOAD = ("resource.power_factor", "resource.current_a", "resource.current_b", "resource.current_c")
_ANSWER_S = 600
_TYPING_S = 30  # between the glance at the display and the Enter key
_AGREEING_SHARE = 0.9
_STEADY_SHARE = 0.3  # power that ranges wider around a reading would agree with almost anything
_MOST_HOURS_SHOWN = 6
_READINGS_FOR_LAG = 200
_FREQUENCY_SLACK_HZ = 0.02
_POWER_FLOOR = 0.005  # of the capacity: the slack around zero
_TELLING_POWER = 0.02  # of the capacity: near zero, any scale and either sign would agree


class Reading(NamedTuple):
    signal: str
    time: float
    value: float
    seq: int
    typed_by: str | None = None


class Comparison(NamedTuple):
    reading: Reading
    uploaded: float  # the nearest that the uploaded values came to it around that time
    agrees: bool
    spread: float = 0  # how far the uploaded values ranged around that time
    error: float = 0  # of the one record that is nearest in time

    @property
    def is_steady(self) -> bool:
        return self.spread <= _STEADY_SHARE * abs(self.reading.value)


def judge(evidence: Evidence) -> Finding:
    return with_rate(accounted(*evidence.derived(_judged)), evidence)


def account_tables(evidence: Evidence) -> list[Table]:
    _, accounts = evidence.derived(_judged)
    return [account_table(accounts)] if accounts else []


def _judged(evidence: Evidence) -> tuple[Finding, list[Account]]:
    from .parameter_accounts import accounts_of
    from .physics import observations

    profile, capacity_kw = evidence.profile, evidence.site.bid_of(evidence.subject).capacity_kw
    resource = evidence.derived(columns)["resource"]
    if not resource:
        return say.inconclusive("no_records"), []
    seen = observations(evidence)
    impossible = [each for each in seen if isinstance(each, Impossible)]
    log, capture = (demand_controller.last_reference(evidence, from_controller=which) for which in (False, True))
    has_soc = _is_uploaded(evidence.site, evidence.subject, _SOC)
    readings = [each for each in _readings(evidence, log) if has_soc or each.signal != _SOC]
    lag = _best_lag(evidence, readings, resource, profile, capacity_kw)
    instants = list(_compare(readings, resource, profile, capacity_kw, lag))
    means = list(demand_controller.hourly_means(capture, resource, profile.setting("record_s"))) if capture else []
    hours = dict(_compare_hours(capture, means, profile, capacity_kw)) if capture else {}
    disagreements, hours_apart = dict(_disagreements(instants, profile, capacity_kw)), _hours_apart(hours)
    problems = [*(each.text for each in impossible), *disagreements.values(), *hours_apart]
    compared = [*instants, *hours.values()]
    powers = [each for each in compared if each.reading.signal == POWER]
    telling = [each for each in powers if each.agrees and _is_telling(each, capacity_kw)]

    if problems:
        finding = say.failed("wrong", first=problems[0]).adding(details=problems[1:])
    elif capture and not powers:
        finding = demand_controller.unsettled(means, resource)
    elif not readings and not log and not capture:
        finding = say.inconclusive("no_reference")
    elif not powers:
        finding = say.inconclusive("no_overlap", first=shown(resource.stamps[0]), last=shown(resource.stamps[-1]))
    elif not telling:
        finding = say.inconclusive("idle", least=_TELLING_POWER * capacity_kw)
    elif not any(each.is_steady for each in telling):
        finding = say.inconclusive("unsteady")
    else:
        names = listing(dict.fromkeys(label(each.reading.signal) for each in compared))
        finding = say.passed("agree", count=sum(each.agrees for each in compared), names=names)
    for file in filter(None, (log, capture)):
        finding = with_reading(finding, file)
    referenced = {signal: _standing(own, profile, capacity_kw) for signal, own in _by_signal(compared).items()}
    referenced |= {signal: (Support.WRONG, text) for signal, text in disagreements.items()}
    if hours_apart:
        referenced[POWER] = Support.WRONG, hours_apart[0]
    settings = ["reference_pct", *(["reference_skew_s"] if log else [])]
    settings += ["still_s"] * ("resource.frequency" in profile.signals) + ["soc_step_pct"]
    finding = resting_on(finding, profile, POWER, "bid.power").adding(
        measured={
            "compared": len(compared),
            "agreeing": sum(c.agrees for c in compared),
            "impossible": len(impossible),
        }
        | ({"hours_compared": len(hours)} if capture else {}),
        entries=[each.seq for each in impossible] + [reading.seq for reading in readings],
        details=[mean.text for mean, each in hours.items() if each.agrees][:_MOST_HOURS_SHOWN],
        assumptions=assumed_settings(profile, *settings),
        attestations=(_attestation(c.reading, profile) for c in compared if c.reading.typed_by is not None),
    )
    return finding, accounts_of(evidence, referenced, seen)


CHECK = Check("1.4", say, "values", judge, step=telemetry.STEP)


def step(subject: Subject) -> Step:
    return Step(STEP, subject.id, say("step"), _ask_for_readings, seconds=0, aids=(CHECK.id,))


async def _ask_for_readings(context: Context) -> None:
    profile = context.profile
    for signal in _TYPED:
        if signal not in profile.signals or not _is_uploaded(context.site, context.subject.id, signal):
            continue
        text = say("question", bid=context.subject.id, name=label(signal), unit=profile.signals[signal].unit)
        question = Question(sentences(text, say("sign") if signal == POWER else None), Expects.NUMBER)
        if await context.ask(signal, question, _ANSWER_S) is None and signal == POWER:
            return
    if context.run.confirm is None:  # the run may end with this step, before the record that covers the last answer
        await asyncio.sleep(profile.setting("report_s"))


def _readings(evidence: Evidence, file: Input | None) -> Iterator[Reading]:
    for entry in evidence.attempt(STEP).of(Answered):
        if entry.value is not None:
            yield Reading(entry.topic, entry.time, entry.value, entry.seq, entry.operator)
    if file:
        for signal, rows in file.content["readings"].items():
            yield from (Reading(signal, time, value, file.seq) for time, value in rows)


def _is_uploaded(site: PlatformSite, subject: str, signal: str) -> bool:
    """Own generation has another quantity in the place of the state of charge."""
    return signal != _SOC or site.bid_of(subject).kind is not ResourceKind.GENERATION


def _best_lag(
    evidence: Evidence, readings: Sequence[Reading], records: "Columns", profile: Profile, capacity_kw: float
) -> float:
    """Records that are a few seconds old on arrival may be slow, or stamped by a clock that is off. So may a log."""
    arrival = evidence.derived(telemetry.coverages)["resource"].arrival
    ages = [0, arrival.age_s] if arrival and 1 < abs(arrival.age_s) <= profile.setting("late_s") else [0]
    powers = [each for each in readings if each.signal == POWER]
    powers = powers[:: len(powers) // _READINGS_FOR_LAG + 1]
    skew = int(profile.setting("reference_skew_s")) if any(each.typed_by is None for each in powers) else 0
    agreeing: dict[float, int] = {}
    for lag in (age + by for by in sorted(range(-skew, skew + 1), key=abs) for age in ages):
        agrees = [each.agrees for each in _compare(powers, records, profile, capacity_kw, lag)]
        if agrees and all(agrees):
            return lag
        agreeing[lag] = sum(agrees)
    return max(agreeing, key=agreeing.__getitem__)


def _by_signal(compared: Sequence[Comparison]) -> dict[str, list[Comparison]]:
    own: dict[str, list[Comparison]] = {}
    for each in compared:
        own.setdefault(each.reading.signal, []).append(each)
    return own


def _standing(own: Sequence[Comparison], profile: Profile, capacity_kw: float) -> tuple[Support, Text]:
    """Agreeing is not yet being confirmed: so would a stuck value, if the true one stays within the tolerance."""
    signal = own[0].reading.signal
    confirmed = Support.REFERENCE, say("confirmed", count=sum(each.agrees for each in own), total=len(own))
    steady = [each for each in own if each.agrees and each.is_steady]
    if signal == POWER:
        telling = any(_is_telling(each, capacity_kw) for each in steady)
        return confirmed if telling else (Support.NONE, say("untelling"))
    count, share = abs(profile.signals[signal].scale), profile.setting("reference_pct") / 100
    values, errors = [each.reading.value for each in own], [each.error for each in own]
    if 2 * len(steady) <= len(own) or share * max(map(abs, values)) < count:
        return Support.NONE, say("untelling")
    follows = max(errors) - min(errors) <= max((max(values) - min(values)) / 2, 2.5 * count)
    close = sum(map(abs, errors)) <= share * sum(map(abs, values))
    return confirmed if follows and close else (Support.NONE, say("not_following"))


def _is_telling(comparison: Comparison, capacity_kw: float) -> bool:
    return max(abs(comparison.reading.value), abs(comparison.uploaded)) >= _TELLING_POWER * capacity_kw


def _compare(
    readings: Sequence[Reading], records: "Columns", profile: Profile, capacity_kw: float, lag_s: float
) -> Iterator[Comparison]:
    period, stamps = profile.setting("record_s"), (records.stamps + lag_s).tolist()
    for reading in (each for each in readings if each.signal in records.values):
        typing_s = 0 if reading.typed_by is None else _TYPING_S
        around = slice(
            bisect_left(stamps, reading.time - period - typing_s), bisect_right(stamps, reading.time + period)
        )
        cells = records.values[reading.signal][around].tolist()
        values = [value for value in cells if not isnan(value)]
        if reading.signal in _OF_THE_LOAD and _is_unloaded(records.values[POWER][around].tolist(), capacity_kw):
            continue
        if values:
            uploaded = min(max(reading.value, min(values)), max(values))
            agrees = abs(uploaded - reading.value) <= _slack(reading, profile, capacity_kw)
            apart = [abs(stamp - reading.time) for stamp in stamps[around]]
            nearest = cells[apart.index(min(apart))]
            then = uploaded if typing_s or isnan(nearest) else nearest
            yield Comparison(reading, uploaded, agrees, max(values) - min(values), then - reading.value)


def _is_unloaded(powers: Sequence[float], capacity_kw: float) -> bool:
    """Then sound instruments differ: one shows a power factor of 1 and another 0, and one hides a small current."""
    return any(abs(power) < _TELLING_POWER * capacity_kw for power in powers)


def _compare_hours(
    capture: Input, means: Sequence[demand_controller.HourlyMean], profile: Profile, capacity_kw: float
) -> Iterator[tuple[demand_controller.HourlyMean, Comparison]]:
    """A difference that the hour's missing records could explain counts neither way."""
    for mean in filter(demand_controller.is_covered, means):
        reading = Reading(POWER, mean.start, mean.reference, capture.seq)
        slack = _slack(reading, profile, capacity_kw) + capture.content["resolution_kw"]
        excess = abs(mean.uploaded - mean.reference) - slack
        if not 0 < excess <= mean.unseen_kw:
            yield mean, Comparison(reading, mean.uploaded, excess <= 0)


def _hours_apart(hours: Mapping[demand_controller.HourlyMean, Comparison]) -> list[Text]:
    apart = [mean.disagreement for mean, each in hours.items() if not each.agrees]
    return apart[:_MOST_HOURS_SHOWN] if len(hours) - len(apart) < _AGREEING_SHARE * len(hours) else []


def _slack(reading: Reading, profile: Profile, capacity_kw: float) -> float:
    if reading.signal == "resource.frequency":
        return _FREQUENCY_SLACK_HZ
    signal = profile.signals[reading.signal]
    floor = _POWER_FLOOR * capacity_kw if signal.unit in ("kW", "kvar") else 0
    return abs(reading.value) * profile.setting("reference_pct") / 100 + max(floor, abs(signal.scale))


def _disagreements(compared: Sequence[Comparison], profile: Profile, capacity_kw: float) -> Iterator[tuple[str, Text]]:
    for signal, every in _by_signal(compared).items():
        own = every
        if signal == POWER:  # an idle hour must not outvote the few minutes in which there was power
            own = [each for each in own if not each.agrees or _is_telling(each, capacity_kw)]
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
            yield signal, sentences(text, likely_cause(example.uploaded / reference) if reference else None)


def _attestation(reading: Reading, profile: Profile) -> Text:
    value = amount(profile, reading.signal, reading.value)
    return say("typed", operator=reading.typed_by, time=shown(reading.time), name=label(reading.signal), value=value)

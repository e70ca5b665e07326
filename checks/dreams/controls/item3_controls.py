"""Items 3-1 to 3-8, the control modes, and out-of-range set-points: what each order must bring about."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding, Verdict, worst
from mtkit.base.text import Text, listing
from mtkit.links.dnp3.app.messages import Ask, Mode
from mtkit.record.entries import Delivery, Entries, Outcome

from ..base import RENEWABLE, Check, Evidence, assuming, at, cut_short, table_of, traffic, traffic_between
from ..entries import Observed, Ordered, Unreadable
from ..traffic.point_table import POWER
from . import sending
from .effects import AUTONOMOUS, MODES, OUT_OF_RANGE, POWER_FACTOR, Effect, Order, Target

say = Wording(__file__)

_FULL_POWER = 100
_LAST_SHARE = 3  # a power limit is broken if the output is above it in the last third of the wait


@dataclass(frozen=True)
class Given:
    effect: Effect
    outcome: Delivery
    link_up: bool
    detour: "Given | None"
    waited_s: float | None  # in a capture. A live run waits for as long as it takes

    @property
    def facts(self) -> dict[str, object]:
        order = self.effect.order
        title = self.effect.table.output_title(order.point)
        return {"output": title, "value": order.value, "mode": sending.mode_name(order.mode)}


def given_orders(evidence: Evidence, step: str) -> Iterator[Given]:
    seen = traffic(evidence)
    polls, by_line = {poll.frame.seq: poll for poll in seen.polls}, {frame.seq: frame for frame in seen.frames}
    plant, attempt, detour = evidence.site.plant_of(evidence.subject), evidence.attempt(step), None
    for index, entry in enumerate(attempt):
        if isinstance(entry, Observed):
            earlier = Entries(attempt[:index])
            told, outcome = earlier.of(Ordered)[-1], earlier.of(Delivery)[-1]
            order = Order(told.check, told.point, told.value, told.mode)
            frames = traffic_between(evidence, told.seq, entry.seq).frames
            if told.shown is None:
                effect = Effect(order, polls[told.before].values, frames, seen.table, plant)
            else:
                effect = Effect(order, told.shown, frames, seen.table, plant, by_line[told.before])
            detour = detour if detour and detour.effect.order.point == order.point else None
            given = Given(effect, outcome, entry.link_up, detour, entry.waited_s)
            detour = None if order.check else given
            yield given


def _if_awaited(given: Given, finding: Finding, setting: str = "read_back_s") -> Finding:
    """Someone else's master may have gone on before the plant's time was up, or not have listened."""
    limit_s = given.effect.table.profile.setting(setting)
    if given.waited_s is None or given.waited_s >= limit_s or finding.verdict is not Verdict.FAIL:
        return finding
    return say.inconclusive("unwatched", limit=limit_s, **given.facts).adding(entries=finding.entries)


def _not_given(evidence: Evidence, step: str, point: str | None = None) -> Finding:
    for entry in evidence.attempt(step).of(Unreadable):
        if point in (None, entry.point):
            key = "unreadable" if entry.value is None else "unusable"
            title = table_of(evidence).output_title(entry.point)
            return say.inconclusive(key, output=title, value=entry.value, name=entry.point)
    return say.inconclusive("not_sent") if evidence.captured else cut_short()


def _taken(given: Given) -> Finding | None:
    """What is wrong with the answer, the read-back or the inverters' report, if anything."""
    effect, outcome = given.effect, given.outcome.outcome
    if outcome == Outcome.NOT_SENT or not given.link_up:
        return cut_short()
    answers = [frame for frame in effect.traffic.frames if frame.request == Ask.CONTROL]
    if outcome != Outcome.ACCEPTED:
        key = "refused" if outcome == Outcome.REFUSED else "unanswered"
        finding = say.failed(key, detail=given.outcome.detail, **given.facts).adding(entries=[given.outcome.seq])
        finding = at(finding, answers[-1]) if answers else finding
        return finding if answers else _if_awaited(given, finding)
    stayed = effect.before.get(effect.order.point) == effect.order.value
    if stayed and effect.is_overheard:
        return (given.detour and _taken(given.detour)) or say.inconclusive("already", **given.facts)
    if not effect.reads_back:
        point, read = effect.table.inputs[effect.order.point], effect.last.values.get(effect.order.point)
        finding = say.failed(
            "no_read_back", point=point.title, read="-" if read is None else f"{read:g}", **given.facts
        )
    elif effect.concerns_inverters and not effect.succeeded:
        wanted = listing(map(hex, effect.wanted_bits)) if effect.wanted_bits else say("any_bit")
        finding = say.failed("no_success", bits=listing(map(hex, effect.bits)), wanted=wanted, **given.facts)
    else:
        # It read the same before, so only the detour that was sent ahead of it can show anything.
        return (given.detour and _taken(given.detour)) or cut_short() if stayed else None
    return _if_awaited(given, at(finding, effect.last.frame))


def _judge_item(check_id: str, step: str, point: str, evidence: Evidence) -> Finding:
    every = list(given_orders(evidence, step))
    findings = [_judge_order(evidence, each, every) for each in every if each.effect.order.check == check_id]
    decided = [finding for finding in findings if finding.verdict is not Verdict.INCONCLUSIVE]
    return worst(decided or findings) if findings else _not_given(evidence, step, point)


def _judge_order(evidence: Evidence, given: Given, every: list[Given]) -> Finding:
    effect = given.effect
    if problem := _taken(given):
        return assuming(problem, evidence, "read_back_s")
    findings = [_if_awaited(given, _metered(given, every), "settle_s")] if effect.is_metered else []
    if silence := _unannounced(evidence, given):
        findings.append(silence)
    if effect.concerns_inverters and effect.stale_bits:
        findings.append(say.inconclusive("stale", **given.facts))
    key = "accepted" if effect.order.point == AUTONOMOUS else "applied" if effect.concerns_inverters else "read_back"
    finding = at(worst([*findings, say.passed(key, **given.facts)]), effect.last.frame).adding(
        advisories=_slow(evidence, given)
    )
    if effect.concerns_inverters and effect.wanted_bits is None:
        finding = finding.adding(assumptions=[say("inverters_unknown")])
    return assuming(finding, evidence, "settle_s") if effect.target else finding


def _unannounced(evidence: Evidence, given: Given) -> Finding | None:
    """DREAMS does not poll after a command, so it learns the outcome from change-of-state events alone."""
    effect, waited_s = given.effect, given.effect.last.frame.time - given.outcome.time
    silent = [effect.table.inputs[name].title for name, event in effect.announcements.items() if event is None]
    if not silent:
        return None
    if given.waited_s is not None:
        waited_s = given.waited_s
    elif waited_s < evidence.profile.setting("read_back_s"):
        return say.inconclusive("not_awaited", points=listing(silent), seconds=waited_s, **given.facts)
    finding = say.failed("no_event", points=listing(silent), seconds=waited_s, **given.facts)
    return assuming(_if_awaited(given, finding), evidence, "read_back_s")


def _slow(evidence: Evidence, given: Given) -> Iterator[Text]:
    limit_s = evidence.profile.setting("tester_event_s")
    for event in filter(None, given.effect.announcements.values()):
        if (seconds := event.frame.time - given.outcome.time) > limit_s:
            yield say("slow_event", point=event.point.title, seconds=seconds, limit=limit_s)


def _metered(given: Given, every: list[Given]) -> Finding:
    effect, target = given.effect, given.effect.target
    if target is None:
        return say.inconclusive("no_rating", **given.facts)
    point, values = target.point, effect.last.values
    facts = given.facts | {"point": point.title, "reading": point.amount(values.get(point.name, 0))}
    facts |= {"target": point.amount(target.value), "tolerance": point.amount(target.tolerance)}
    if effect.is_overheard and (effect.is_blurred or not {POWER, point.name} <= effect.before.keys()):
        return say.inconclusive("blurred", **facts)
    if values.get(POWER, 0) <= 0:
        return say.inconclusive("no_output", **facts)
    if _missed(effect, target) or _pinned(effect, every):
        return say.failed("not_followed", **facts)
    # Being there proves nothing unless the meter was seen on the side from which the order had to bring it.
    elsewhere = {target.excess(poll.values) for each in every for poll in each.effect.traffic.polls}
    elsewhere.add(target.excess(effect.before))
    is_limit = effect.order.point != POWER_FACTOR
    needed = ({-1} if effect.order.value == _FULL_POWER else {1}) if is_limit else {-1, 1}
    if target.excess(values) or not elsewhere & needed:
        return say.inconclusive("too_little_sun" if is_limit else "unmoved", **facts)
    return say.passed("followed", **facts).adding(measured={"reading": values[point.name] * point.scale})


def _missed(effect: Effect, target: Target) -> bool:
    """Output below a limit may be the weather's doing."""
    if effect.order.point == POWER_FACTOR:
        return bool(target.excess(effect.last.values))
    return bool(target.excess(effect.last.values)) and _late_peak(effect, target) > 0


def _pinned(effect: Effect, every: list[Given]) -> bool:
    """The output stays at the limit that was lifted, although it was higher before that limit."""
    limited = next((each.effect for each in every if each.effect.order.check == "3-4"), None)
    if effect.order.check != "3-5" or limited is None or limited.target is None:
        return False
    return limited.target.excess(limited.before) > 0 and _late_peak(effect, limited.target) == 0


def _late_peak(effect: Effect, target: Target) -> int:
    polls = effect.traffic.polls
    return max(target.excess(poll.values) for poll in polls[-max(len(polls) // _LAST_SHARE, 1) :])


def _judge_modes(evidence: Evidence) -> Finding:
    every = [each for each in given_orders(evidence, sending.MODES_STEP) if each.effect.order.check == MODES]
    problems = [problem for each in every if (problem := _taken(each) or _not_zeroed(each))]
    if len(every) < len(Mode):
        problems.append(_not_given(evidence, sending.MODES_STEP))
    if problems:
        return assuming(worst(problems), evidence, "read_back_s")
    finding = say.passed("all_modes_zeroed" if every[0].effect.concerns_inverters else "all_modes")
    return finding.adding(entries=[each.outcome.seq for each in every])


def _not_zeroed(given: Given) -> Finding | None:
    effect = given.effect
    if not (effect.concerns_inverters and effect.never_zeroed):
        return None
    name = effect.never_zeroed[0]
    facts = {"point": effect.table.inputs[name].title, "bits": hex(int(effect.before[name]))}
    finding = at(say.failed("not_zeroed", **facts, **given.facts), effect.last.frame)
    return _if_awaited(given, finding) if effect.stale_bits else finding


def _judge_range(evidence: Evidence) -> Finding:
    every = list(given_orders(evidence, sending.RANGE_STEP))
    sent = [each for each in every if each.link_up and each.outcome.outcome != Outcome.NOT_SENT]
    if len({each.effect.order.point for each in sent}) < len(sending.BEYOND_RANGE):
        return _not_given(evidence, sending.RANGE_STEP)
    taken = [each for each in sent if each.effect.reads_back]
    finding = say.passed("some_taken", count=len(taken)) if taken else say.passed("none_taken")
    advisories = [say("took_effect", frame=each.effect.last.frame.packet, **each.facts) for each in taken]
    entries = [each.outcome.seq for each in sent]
    return finding.adding(measured={"took_effect": len(taken)}, advisories=advisories, entries=entries)


def _item(order: Order, step: str, products: tuple[str, ...] = ()) -> Check:
    return Check(order.check, say, order.check, partial(_judge_item, order.check, step, order.point), step, products)


ITEMS = (
    *(_item(order, sending.INVERTERS, RENEWABLE) for order in sending.ITEMS),
    _item(sending.SET_BAND, sending.BAND_STEP),
)
CONTROL_MODES = Check(MODES, say, "modes", _judge_modes, sending.MODES_STEP)
RANGE = Check(OUT_OF_RANGE, say, "range", _judge_range, sending.RANGE_STEP, RENEWABLE)

"""What the telemetry says of the execution rate. The notice does not ask it, so all of this is advice."""

from functools import cache
from typing import TYPE_CHECKING

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding
from mtkit.base.text import Text
from mtkit.base.times import time_of_day
from mtkit.links.interface import NO_ANSWER_ASKED
from mtkit.record.entries import Command, Delivery, Outcome, Report
from mtkit.site.profiles import Profile
from mtkit.suite.contract import Uploaded

from ...products import RESERVES, Product
from ..base import Evidence
from ..entries import CalledBack, Ordered
from .records import whole_streams
from .stamped import joined

if TYPE_CHECKING:
    from ...execution.seconds import Seconds

say = Wording(__file__)

_RATE, _TIME, _HIGH_TIME = "bid.execution_rate", "bid.execution_time", "bid.execution_time.high"
_APPLY = "baseline.apply"
_SLACK_POINTS = 3  # the EMS sees the frequency in finer steps than it uploads
_AGREEING = 0.9
_SETTLING_S = 2
_FEWEST_S = 3
_CLEARER = 2  # times the other explanation's error
_LEAST_GAP_PCT = 1.5
_COMMAND_S = 330
_SAME_CLOCK_S = 12


def uploaded(evidence: Evidence) -> Uploaded | None:
    """The bid code's power, which is what is scored, with the resource's frequency and the baselines that were sent."""
    import numpy as np

    from mtkit.tables.columns.header_words import Quantity
    from mtkit.tables.series.log import Column, Log

    if not evidence.has_profile or not evidence.derived(whole_streams)["bid"].measured:
        return None
    bid = evidence.site.bid_of(evidence.subject)
    measured = {name: stream.measured for name, stream in evidence.derived(whole_streams).items()}
    times, power = measured["bid"].stamps, measured["bid"].values["bid.power"].copy()
    calls, notes = evidence.of(CalledBack), []
    for call, after in zip(calls, [*calls[1:], None], strict=False):  # how such a command is scored is not known
        if call.values["capacity"] and "start" not in call.values:
            power[(times >= call.time) & (times <= (after.time + _SETTLING_S if after else call.time + _COMMAND_S))] = (
                np.nan
            )
            notes = [say("commanded")]
    columns = [Column("bid.power", Quantity.POWER, "kW", power)]
    if bid.product not in RESERVES:
        resource, hertz = measured["resource"], np.full(len(times), np.nan)
        _, own, theirs = np.intersect1d(measured["bid"].exact, resource.exact, return_indices=True)
        hertz[own] = resource.values.get("resource.frequency", resource.stamps * np.nan)[theirs]
        sent = [(0, evidence.profile.setting("nominal_hz")), *_baselines(evidence)]
        held = np.array([hz for _, hz in sent])[np.searchsorted([at for at, _ in sent], times, side="right") - 1]
        columns += [Column("resource.frequency", Quantity.FREQUENCY, "Hz", hertz), Column("baseline", None, "Hz", held)]
    kind = bid.kind.value if bid.kind else None
    return Uploaded(Log(times, columns, tuple(notes), tuple(notes)), bid.product.value, bid.capacity_mw, kind)


def with_rate(finding: Finding, evidence: Evidence) -> Finding:
    """The uploaded execution rate, against the one that follows from the same telemetry."""
    bid, rates = evidence.site.bid_of(evidence.subject), _uploaded_rates(evidence)
    if bid.product in RESERVES:
        idle = rates and all(rate for _, rate in rates)
        return finding.adding(advisories=[say("not_zero", rate=rates[-1][1])] if idle else [])
    if not rates or (seconds := evidence.derived(_seconds)) is None:
        return finding
    from ...execution import scoring

    profile = _rules()
    own = scoring.per_second(profile, bid.product, seconds)
    rolling = scoring.rolling(profile, own)
    due = scoring.owed_by_sreg(profile, seconds) if bid.product is Product.SREG else None
    compared = []
    lows, highs, scored = own.low.tolist(), rolling.high.tolist(), (own.high - own.low < scoring.FULL).tolist()
    for time, rate in rates:
        # The latest second that can have been scored, or the one before. Which of the two rates it is, is not known.
        at = slice(time - seconds.start - 2, time - seconds.start)
        if at.start >= 0 and at.stop < len(seconds) and all(scored[at]):
            low, high = int(min(lows[at])), int(max(highs[at]))
            if due is None or due[at].all():
                compared.append((max(low - rate, rate - high, 0), time, rate, int(highs[at][-1])))
    apart = [each for each in compared if each[0] > _SLACK_POINTS]
    if not compared:
        return finding
    counts = {"count": len(apart), "total": len(compared)}
    finding = finding.adding(measured={"execution_rates_compared": len(compared), "execution_rates_apart": len(apart)})
    if len(apart) <= (1 - _AGREEING) * len(compared):
        return finding.adding(details=[say("rate_agrees", agreeing=len(compared) - len(apart), **counts)])
    _, time, rate, worked_out = max(apart)
    facts = {"time": time_of_day(time), "rate": rate, "worked_out": worked_out, "capacity": bid.capacity_mw}
    return finding.adding(advisories=[say("rate_differs", **counts, **facts)])


def with_following(finding: Finding, evidence: Evidence) -> Finding:
    """Whether the power followed the shifted baseline, by the resource's own curve at other times."""
    if evidence.site.bid_of(evidence.subject).product is Product.SREG or not _baselines(evidence):
        return finding
    followed = _followed(seconds) if (seconds := evidence.derived(_seconds)) and _on_our_clock(evidence) else None
    said: list[Text] = [say({True: "followed", False: "not_followed", None: "following_unseen"}[followed])]
    finding = finding.adding(measured={"power_followed": followed})
    return finding.adding(advisories=said) if followed is False else finding.adding(details=said)


def _followed(seconds: "Seconds") -> bool | None:
    import numpy as np

    from ...execution.seconds import later

    assert seconds.baseline is not None
    shift, output = seconds.baseline[:] - seconds.baseline[0], later(seconds.output[:], 1)
    settled = np.isfinite(output + seconds.frequency[:]) & (later(shift, -1) == shift) & (later(shift, 1) == shift)
    usual, shifted = settled & (shift == 0), settled & (shift != 0)
    if shifted.sum() < _FEWEST_S or usual.sum() < _FEWEST_S:
        return None
    steps, step_of = np.unique(seconds.frequency[usual].round(2), return_inverse=True)
    means = np.bincount(step_of, output[usual]) / np.bincount(step_of)
    moved, unmoved = (
        np.interp(seconds.frequency[shifted] - by, steps, means, np.nan, np.nan) for by in (shift[shifted], 0)
    )
    if (known := np.isfinite(moved + unmoved)).sum() < _FEWEST_S or abs(
        np.mean((moved - unmoved)[known])
    ) < _LEAST_GAP_PCT:
        return None
    if_moved, if_not = (abs(np.mean((output[shifted] - each)[known])) for each in (moved, unmoved))
    return True if if_moved * _CLEARER < if_not else False if if_not * _CLEARER < if_moved else None


def _seconds(evidence: Evidence) -> "Seconds | None":
    from ...execution.reading import MOST_DAYS
    from ...execution.seconds import Grid, Seconds

    own = evidence.derived(uploaded)
    if own is None or own.log.times[-1] - own.log.times[0] > min(MOST_DAYS * 86_400, 100 * len(own.log.times)):
        return None
    grid, (power, hertz, baseline) = Grid(own.log.times), (column.values for column in own.log.columns)
    return Seconds(
        grid.start, grid.placed(power) / (10 * own.capacity_mw), grid.frequencies(hertz), grid.placed(baseline)
    )


def _on_our_clock(evidence: Evidence) -> bool:
    measured = evidence.derived(whole_streams)["bid"].measured
    return bool(-1 <= measured.arrived[-1] - measured.stamps[-1] <= _SAME_CLOCK_S)


def _baselines(evidence: Evidence) -> list[tuple[float, float]]:
    """Each from when it was applied. By the commands that were taken, since an undoing has no `Ordered` entry."""
    values = {entry.seq: entry.value for entry in evidence.of(Command)}
    taken = [
        each for each in evidence.of(Delivery) if each.outcome is Outcome.ACCEPTED or each.detail == NO_ANSWER_ASKED
    ]
    times = {each.command: float(each.time) for each in taken}
    # An order that lists its parts acts with the last of them, so its output may come before its value.
    orders = ([seq for seq in head.commands if seq in times] for head in evidence.of(Ordered))
    last = {seq: parts[-1] for parts in orders for seq in parts}
    applied, hertz = [], 0.0
    for part in sorted(taken, key=lambda each: (last.get(each.command, each.command), each.point == _APPLY)):
        if part.point == "baseline.frequency":
            hertz = float(values[part.command])
        elif part.point == _APPLY and values[part.command] is True and hertz:
            applied.append((times[last.get(part.command, part.command)], hertz))
    return applied


@cache
def _rules() -> Profile:
    from ...execution.rules import rules_profile

    return rules_profile()


def _uploaded_rates(evidence: Evidence) -> list[tuple[int, float]]:
    """With the time that each is for."""
    latest: dict[str, float] = {}
    rates = []
    for report in evidence.of(Report):
        for name in (_RATE, _TIME, _HIGH_TIME):
            if name in report.values:
                latest[name] = report.values[name]
        if _TIME in report.values and _RATE in latest and not report.asked and _RATE not in report.invalid:
            rates.append((joined(latest.get(_HIGH_TIME, 0), latest[_TIME]), latest[_RATE]))
    return rates

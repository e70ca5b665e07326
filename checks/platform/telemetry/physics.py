"""What the uploaded values say about each other, whatever a reference says. Part of criterion (4)."""

import math
from collections.abc import Iterator

import numpy as np

from mtkit.base.catalog import Wording
from mtkit.base.text import sentences
from mtkit.base.times import HOUR_S, duration, time_of_day
from mtkit.site.profiles import Profile
from mtkit.tables.cells.rows import Floats

from ...products import PER_SECOND, Product
from ..base import Evidence, amount, label
from ..site import Bid, ResourceKind
from .columns import Columns
from .counters import against_power
from .holds import holds
from .plausibility import Doubt, Fits, Impossible, Observation, Open, likely_cause
from .records import columns

say = Wording(__file__)

_POWER, _SUM, _SOC = "resource.power", "bid.power", "resource.soc"
_FREQUENCY, _REACTIVE, _FACTOR = "resource.frequency", "resource.reactive_power", "resource.power_factor"
_VOLTAGES, _CURRENTS = ([f"resource.{kind}_{phase}" for phase in "abc"] for kind in ("voltage", "current"))
_STRAY_SHARE = 0.05  # of the records; fewer are glitches and no wrong value
_LOADED = 0.05  # of the capacity: less may be the auxiliaries alone
_SUM_SLACK = 0.02
_APPARENT_RANGE = (0.85, 3.0)  # V x I over power: wide enough for line voltages and a poor power factor
_LOSSES = 0.15  # of a battery's throughput, at the most
_FEWEST_DROPOUTS = 3


def observations(evidence: Evidence) -> list[Observation]:
    profile, bid = evidence.profile, evidence.site.bid_of(evidence.subject)
    resource, summed = (evidence.derived(columns)[name] for name in ("resource", "bid"))
    # Whether the power is right is for the reference to say, and whether it is renewed in time for criterion (1).
    held = {signal: step for signal, step in evidence.derived(holds).items() if signal != _POWER}
    return [
        *_frequency(resource, profile),
        *_power_factor(resource, profile, bid),
        *_charge(resource, profile, bid),
        *against_power(resource, "resource", profile),
        *against_power(summed, "bid", profile),
        *_voltage_and_current(resource, profile, bid),
        *_sum(resource, summed, profile),
        *_dropouts(resource),
        *(Doubt(signal, say("held", step=duration(step))) for signal, step in held.items()),
    ]


def _outside(
    stream: Columns, signal: str, profile: Profile, lowest: float, highest: float, usual: float | None = None
) -> Iterator[Impossible]:
    column = stream.values[signal]
    outside = np.flatnonzero((column < lowest) | (column > highest))
    if len(outside) > _STRAY_SHARE * len(stream.good(signal)):
        value = float(column[outside[0]])
        text = say("out_of_range", name=label(signal), value=amount(profile, signal, value), count=len(outside))
        cause = likely_cause(value / usual) if usual else None
        yield Impossible((signal,), sentences(text, cause), stream.seqs[outside[0]])


def _stuck(stream: Columns, signal: str, profile: Profile, why: str, **facts: object) -> Impossible:
    value = amount(profile, signal, float(stream.good(signal)[0]))
    return Impossible((signal,), say(f"stuck.{why}", name=label(signal), value=value, **facts), stream.seqs[-1])


def _frequency(resource: Columns, profile: Profile) -> Iterator[Observation]:
    if _FREQUENCY not in resource.values:
        return
    yield from _outside(resource, _FREQUENCY, profile, 55, 65, usual=60)
    column = resource.values[_FREQUENCY]
    begins = np.concatenate(([0], np.flatnonzero(np.diff(column) != 0) + 1))
    lengths = np.diff(begins, append=len(column))
    seconds, first = lengths.max() * profile.setting("record_s"), begins[lengths.argmax()]
    if seconds >= profile.setting("still_s") and not np.isnan(column[first]):
        value = amount(profile, _FREQUENCY, float(column[first]))
        text = say("stuck.grid", value=value, length=duration(seconds), time=time_of_day(resource.stamps[first]))
        yield Impossible((_FREQUENCY,), text, resource.seqs[first])


def _apparent(resource: Columns) -> Floats:
    apparent: Floats = np.hypot(resource.values[_POWER], np.nan_to_num(resource.values.get(_REACTIVE, 0)))
    return apparent


def _power_factor(resource: Columns, profile: Profile, bid: Bid) -> Iterator[Observation]:
    if _FACTOR not in resource.values:
        return
    yield from _outside(resource, _FACTOR, profile, -1, 1, usual=1)
    power = np.abs(resource.values[_POWER])
    loaded = power > _LOADED * bid.capacity_kw
    off = np.abs(resource.values[_FACTOR][loaded] - power[loaded] / _apparent(resource)[loaded])
    if loaded.any() and np.mean(off <= 2 * abs(profile.signals[_FACTOR].scale)) >= 1 - _STRAY_SHARE:
        yield Fits(_FACTOR, (_POWER, _REACTIVE), say("factor_fits"))


def _kind(resource: Columns, bid: Bid) -> ResourceKind | None:
    """Where the site file is silent: E-dReg is for storage, and only storage regulates in both directions."""
    power, least = resource.values[_POWER], _LOADED * bid.capacity_kw
    both_ways = bid.product in PER_SECOND and power.min() < -least and power.max() > least
    return bid.kind or (ResourceKind.STORAGE if both_ways or bid.product is Product.EDREG else None)


def _charge(resource: Columns, profile: Profile, bid: Bid) -> Iterator[Observation]:
    kind, charge = _kind(resource, bid), resource.good(_SOC)
    if kind is ResourceKind.GENERATION:
        yield Doubt(_SOC, say("second_meter"))
    elif kind or bid.product in PER_SECOND:
        yield from _outside(resource, _SOC, profile, 0, math.inf)
    elif (charge < 0).any():
        yield Doubt(_SOC, say("which_kind"))
    if kind is not ResourceKind.STORAGE or not resource.is_still(_SOC):
        return
    power = resource.values[_POWER]
    kwh = np.where(np.abs(power) > _LOADED * bid.capacity_kw, power, 0) * profile.setting("record_s") / HOUR_S
    step = max(bid.capacity_kw, charge[0]) * profile.setting("soc_step_pct") / 100
    swing, given = float(np.ptp(np.cumsum(kwh))), float(kwh[kwh > 0].sum())
    if swing - _LOSSES * np.abs(kwh).sum() > step:
        yield _stuck(resource, _SOC, profile, "charge", kwh=swing)
    elif charge[0] == 0 and given > step:
        yield _stuck(resource, _SOC, profile, "empty", kwh=given)


def _voltage_and_current(resource: Columns, profile: Profile, bid: Bid) -> Iterator[Observation]:
    signals = (*_VOLTAGES, *_CURRENTS)
    if not resource.values.keys() >= set(signals):
        return
    values, apparent = resource.values, _apparent(resource)
    product = np.abs([values[v] * values[i] for v, i in zip(_VOLTAGES, _CURRENTS, strict=True)]).sum(axis=0)
    loaded = (np.abs(values[_POWER]) > _LOADED * bid.capacity_kw) & ~np.isnan(product)
    if not loaded.any():
        return
    ratio = float(np.median(product[loaded] / apparent[loaded]))
    if not _APPARENT_RANGE[0] <= ratio <= _APPARENT_RANGE[1]:
        yield Impossible(signals, sentences(say("apparent", ratio=ratio), likely_cause(ratio)), resource.seqs[-1])
    low, high = (float(each) for each in np.quantile(apparent, (_STRAY_SHARE, 1 - _STRAY_SHARE)))
    # No change of voltage trebles the power at the same current.
    if high > max(_APPARENT_RANGE[1] * low, _LOADED * bid.capacity_kw):
        still = filter(resource.is_still, _CURRENTS)
        yield from (_stuck(resource, signal, profile, "current", low=low, high=high) for signal in still)
    yield from (Open(signal, say("only_the_product")) for signal in signals)


def _sum(resource: Columns, summed: Columns, profile: Profile) -> Iterator[Observation]:
    rounding = abs(profile.signals[_SUM].scale) + abs(profile.signals[_POWER].scale)
    period, exact = profile.setting("record_s"), []
    # Both ways round: a value that leaps about would otherwise span whatever the other says.
    for one, signal, other, others in ((summed, _SUM, resource, _POWER), (resource, _POWER, summed, _SUM)):
        values = one.values[signal]
        paired, nearest = _nearest(one.stamps, values, other.stamps, other.values[others], period)
        off = np.abs(values[paired] - nearest)
        apart = np.flatnonzero(off > _SUM_SLACK * np.abs(nearest) + rounding)
        if len(apart) > max(_STRAY_SHARE * len(paired), min(1, len(paired) / 2)):
            worst = apart[off[apart].argmax()]
            total, own = (float(values[paired[worst]]), float(nearest[worst]))[:: 1 if signal == _SUM else -1]
            shown = {"total": amount(profile, _SUM, total), "own": amount(profile, _POWER, own)}
            text = say("sum", time=time_of_day(one.stamps[paired[worst]]), count=len(apart), of=len(paired), **shown)
            cause = likely_cause(total / own) if own else None
            yield Impossible((_SUM,), sentences(text, cause), one.seqs[paired[worst]])
            return
        exact += [np.mean(off <= rounding) >= 1 - _STRAY_SHARE] if len(paired) else []
    if exact:
        yield Fits(_SUM, (_POWER,), say("sum_fits")) if exact[0] else Open(_SUM, say("sum_near"))


def _nearest(
    stamps: Floats, values: Floats, other_stamps: Floats, others: Floats, period: float
) -> tuple[np.ndarray, Floats]:
    """The records that have another's on both sides or at their own time, and how near those come to their values."""
    if not len(other_stamps):
        return np.zeros(0, int), np.zeros(0)
    last = len(other_stamps) - 1
    # The two need not be stamped, or sampled, in the same second.
    first = np.searchsorted(other_stamps, stamps - period).clip(max=last)
    final = (np.searchsorted(other_stamps, stamps + period, "right") - 1).clip(min=0)
    paired = np.flatnonzero((first <= final) & (other_stamps[first] <= stamps) & (stamps <= other_stamps[final]))
    around = others[np.array([first, (first + final) // 2, final])[:, paired]]
    return paired, np.clip(values[paired], around.min(axis=0), around.max(axis=0))


def _dropouts(resource: Columns) -> Iterator[Doubt]:
    """Outside readings are few, and may all miss the records in which a value is gone."""
    for signal in resource.values.keys() - {_POWER}:
        size = np.abs(resource.good(signal))
        if len(size) and not size.all():
            falls = np.count_nonzero((size[1:] == 0) & (size[:-1] > size.mean()))
            if falls >= _FEWEST_DROPOUTS:
                yield Doubt(signal, say("dropouts", count=falls))

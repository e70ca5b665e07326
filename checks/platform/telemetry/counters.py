"""The energy counters against the power that was uploaded with them. Part of criterion (4)."""

from collections.abc import Iterator

import numpy as np

from mtkit.base.catalog import Wording
from mtkit.base.text import sentences
from mtkit.base.times import HOUR_S, time_of_day
from mtkit.site.profiles import Profile

from ..base import amount, label
from .columns import Columns
from .plausibility import Fits, Impossible, Observation, Open, likely_cause

say = Wording(__file__)

_SIGMAS = 3
_TWO_INSTRUMENTS = 0.02  # the power may come from a transducer and the counters from a meter, each of class 1
_FEWEST_RISES = 3


def against_power(stream: Columns, name: str, profile: Profile) -> Iterator[Observation]:
    counters = [f"{name}.export_energy", f"{name}.import_energy"]
    if not stream.values.keys() >= set(counters):
        return
    read = np.flatnonzero(stream.newest & ~np.isnan(stream.values[counters[0]] + stream.values[counters[1]]))
    rises = [np.diff(stream.values[counter][read]) for counter in counters]
    for counter, rise in zip(counters, rises, strict=True):
        if (rise < 0).any():
            before, after = read[np.argmax(rise < 0) :][:2]
            old, new = (amount(profile, counter, float(stream.values[counter][index])) for index in (before, after))
            text = say("backwards", name=label(counter), time=time_of_day(stream.stamps[after]), old=old, new=new)
            yield Impossible((counter,), text, stream.seqs[after])
            return
    if len(read) < 2:
        return

    power, seconds = f"{name}.power", np.diff(stream.stamps)

    def by_span(steps: np.ndarray) -> np.ndarray:
        """Summed from one counter reading to the next."""
        return np.diff(np.concatenate(([0], np.cumsum(steps)))[read])

    whole = by_span(seconds > 1.5 * profile.setting("record_s")) == 0  # a span with a gap in it is left out
    stretches = int(whole[0]) + np.count_nonzero(whole[1:] & ~whole[:-1])
    by_power, by_counter, slacks, excused, strays = [], [], [], [], []
    for counter, rise, sign in zip(counters, rises, (1, -1), strict=True):
        kw = np.maximum(sign * stream.values[power], 0)
        kwh = by_span((kw[1:] + kw[:-1]) / 2 * seconds / HOUR_S)[whole]
        # What the power did between two samples is unknown by about their difference, and such errors partly cancel.
        sampling = _SIGMAS * np.sqrt(by_span((np.diff(kw) * seconds / HOUR_S) ** 2)[whole].sum())
        # A stretch's ends are rounded, and the counter may have been read up to a report before the power.
        ends = 2 * abs(profile.signals[counter].scale) + kw.max() * profile.setting("report_s") / HOUR_S
        rounding = abs(profile.signals[power].scale) * by_span(seconds)[whole].sum() / HOUR_S
        by_power.append(float(kwh.sum()))
        by_counter.append(float(rise[whole].sum()))
        slacks.append(sampling + ends * stretches + rounding)
        # What a sound counter may be off by, although it is then not confirmed.
        coarse = max(_step(rise[whole]) - ends, 0) * stretches
        excused.append(slacks[-1] + coarse + _TWO_INSTRUMENTS * by_power[-1])
        strays.append(np.abs(np.cumsum(rise[whole] - kwh)).max(initial=0))

    apart = tuple(counter for n, counter in enumerate(counters) if abs(by_power[n] - by_counter[n]) > excused[n])
    if apart:
        opposed = (by_power[0] - by_power[1]) * (by_counter[0] - by_counter[1]) < 0
        ratio = sum(by_power) / sum(by_counter) * (-1 if opposed else 1) if sum(by_counter) else 0
        text = say("balance", name=label(power), by_power=by_power, by_counter=by_counter)
        yield Impossible(apart, sentences(text, likely_cause(ratio)), stream.seqs[read[-1]])
    for n, counter in enumerate(counters):
        if slacks[n] >= by_power[n] * profile.setting("reference_pct") / 100:
            yield Open(counter, say("too_little", kwh=by_power[n]))
        elif strays[n] > slacks[n]:
            yield Open(counter, say("uneven"))
        else:
            yield Fits(counter, (power,), say("fits", by_counter=by_counter[n], by_power=by_power[n]))


def _step(rises: np.ndarray) -> float:
    """Of a counter that waits and then catches up: one behind a large CT ratio, or one that is read now and then."""
    steps = rises[rises > 0]
    waits = _FEWEST_RISES <= len(steps) < len(rises)
    return float(np.quantile(steps, 0.9, method="lower")) if waits else 0

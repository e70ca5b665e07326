"""The usual cause of lost points. One is named only if taking it away would win them back."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mtkit.base.catalog import Wording
from mtkit.base.text import Text, sentences
from mtkit.site.profiles import Profile
from mtkit.tables.cells.rows import Floats

from ..products import Product
from .scoring import FULL, against, band, paired_output, rolling
from .seconds import Seconds, later

say = Wording(__file__)

MOST_DELAY_S = 60
_IDLE_PCT = 3  # of the award: auxiliary load and noise
_NEARLY_ALL = 0.9
_NO_BETTER = 1.3  # a cause with a figure of its own must fit this much better than one without
_STEADY_PCT = 5


@dataclass(frozen=True)
class Cause:
    name: str
    text: Text


def of_regulation(profile: Profile, product: Product, seconds: Seconds, hour: slice, award_mw: float) -> Cause | None:
    """`seconds` reaches a little beyond the hour, for the delays."""
    lower, upper = (edge[hour] for edge in band(profile, product, seconds))
    output = paired_output(profile, seconds)

    def misfit(own: Floats, edges: tuple[Floats, Floats] = (lower, upper)) -> float:
        rate = rolling(profile, against(*edges, own)).high.min()
        apart = own - (edges[0] + edges[1]) / 2
        return (
            float(np.nanmean(apart**2)) if rate >= profile.setting("pass_pct") and np.isfinite(apart).any() else np.inf
        )

    other = Product.EDREG if product is Product.DREG else Product.DREG
    other_lower, other_upper = (edge[hour] for edge in band(profile, other, seconds))
    fits = [
        (misfit(-output[hour]), _cause("sign")),
        (misfit(output[hour], (other_lower, other_upper)), _cause("curve", other=other.label, own=product.label)),
    ]
    for mended, cause in _mendings(output, hour, (lower + upper) / 2, int(profile.setting("response_s")), award_mw):
        fits.append((misfit(mended) * _NO_BETTER ** (1 + cause.name.count(" ")) + 1e-6, cause))
    best, cause = min(fits, key=lambda fit: fit[0])
    soc = None if seconds.soc is None else seconds.soc[hour]
    return (
        cause if np.isfinite(best) else _short_of(lower, upper, output[hour], FULL - profile.setting("pass_pct"), soc)
    )


def of_delivery(delivered: Floats, step_s: int, pass_pct: float, award_mw: float) -> Cause | None:
    """`delivered` is in percent, from when all of the award is due."""
    if not len(delivered := delivered[~np.isnan(delivered)]):
        return None
    enough, level = np.flatnonzero(delivered >= pass_pct), float(np.median(delivered))
    steady = np.mean(np.abs(delivered - level) <= _STEADY_PCT) >= _NEARLY_ALL
    if level < -FULL / 2:
        return _cause("sign")
    if len(enough) and enough[0] and len(enough) >= _NEARLY_ALL * (len(delivered) - enough[0]):
        return _cause("late", seconds=int(enough[0]) * step_s)
    if len(enough) and not enough[0] and delivered[-1] <= _IDLE_PCT and len(enough) >= _NEARLY_ALL * (enough[-1] + 1):
        return _cause("empty", evidence=say("gave_out"))
    if steady and abs(level) <= _IDLE_PCT:
        return _cause("idle")
    return _cause("gain", pct=level, award=award_mw * level / FULL) if steady and level < pass_pct else None


def _mendings(
    output: Floats, hour: slice, middle: Floats, paired_s: int, award_mw: float
) -> Iterator[tuple[Floats, Cause]]:
    def gain_and_misfit(own: Floats) -> tuple[float, float]:
        known = np.isfinite(own + middle)
        due, given = middle[known], own[known]
        gain = float(given @ due / (due @ due)) if due.any() else 0
        return gain, float(np.mean((given - gain * due) ** 2)) if known.any() else np.inf

    delays = sorted(range(-MOST_DELAY_S, MOST_DELAY_S + 1), key=abs)
    delay = min(delays, key=lambda seconds: gain_and_misfit(later(output, seconds)[hour])[1])
    lag = _cause("delay" if delay > 0 else "lead", seconds=abs(delay + paired_s))
    for own, first in ((output[hour], None), (later(output, delay)[hour], lag))[: 1 + bool(delay)]:
        if first:
            yield own, first
        if (gain := gain_and_misfit(own)[0]) and np.nanmax(np.abs(own)) > _IDLE_PCT * min(abs(gain) * 10, 1):
            cause = _cause("gain", pct=abs(gain) * FULL, award=abs(gain) * award_mw)
            causes = [*filter(None, [first, _cause("sign") if gain < 0 else None]), cause]
            yield own / gain, Cause(" ".join(each.name for each in causes), sentences(*(each.text for each in causes)))
    if np.isfinite(apart := output[hour] - middle).any():
        offset = float(np.nanmedian(apart))
        yield output[hour] - offset, _cause("offset", mw=offset / FULL * award_mw)


def _short_of(lower: Floats, upper: Floats, output: Floats, slack: float, soc: Floats | None) -> Cause | None:
    """Where the output stayed at nothing, or at one level, while more was due."""
    too_low, too_high = output < lower - slack, output > upper + slack
    lost = too_low | too_high
    if lost.sum() < 2 or np.mean(np.abs(output[lost]) < np.abs(lower + upper)[lost] / 2) < _NEARLY_ALL:
        return None
    if np.mean(np.abs(output[lost]) <= _IDLE_PCT) < _NEARLY_ALL:
        level = float(np.median(np.abs(output[lost])))
        capped = (
            np.mean(np.abs(np.abs(output[lost]) - level) <= 1) >= _NEARLY_ALL and np.nanmax(np.abs(output)) <= level + 2
        )
        return _cause("capped", pct=level) if capped else None
    if too_low.any() and too_high.any():
        return _cause("idle")
    name, sign = ("empty", 1) if too_low.any() else ("full", -1)
    if soc is not None and np.isfinite(soc[lost]).any():
        level, span = float(np.nanmedian(soc[lost])), float(np.nanmax(soc) - np.nanmin(soc))
        at_the_end = sign * level - np.nanmin(sign * soc) <= span / 10
        return _cause(name, evidence=say("by_soc", soc=level)) if at_the_end and span else _cause("idle")
    during = slice(np.flatnonzero(lost)[0], np.flatnonzero(lost)[-1])
    other_way = (sign * output[during] < -2 * _IDLE_PCT).any()
    return _cause(name, evidence=say("other_way")) if other_way else _cause("idle")


def _cause(name: str, **facts: object) -> Cause:
    return Cause(name, say(name, **facts))

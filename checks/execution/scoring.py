"""The score of each second (SBSPM) and the rolling rate, for dReg, E-dReg and sReg.

Where the rules are not known, each score has a low and a high end.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mtkit.site.profiles import Profile
from mtkit.tables.cells.long_column import blocks
from mtkit.tables.cells.rows import Floats
from mtkit.tables.progress import each_of

from ..products import Product
from .seconds import Seconds, later

Points = NDArray[np.int8]
FULL = 100
_HALF_UP = 0.5 + 1e-7  # binary fractions fall just short of a half
_CHUNK = 2**16


@dataclass(frozen=True)
class Scores:
    low: Points
    high: Points


def curve(profile: Profile, product: Product, deviation: Floats) -> tuple[Floats, Floats]:
    """The lower and the upper edge of the band."""
    dead_hz, dead_pct = profile.setting("dead_band_hz"), profile.setting("dead_band_pct")
    knee_hz, knee_pct, full_hz = (profile.setting(f"{product}_{name}") for name in ("knee_hz", "knee_pct", "full_hz"))
    across = (-full_hz, -knee_hz, -dead_hz, dead_hz, knee_hz, full_hz)
    lower, upper = (
        np.interp(deviation, across, (-FULL, -knee_pct, edge, edge, knee_pct, FULL)) for edge in (-dead_pct, dead_pct)
    )
    return lower, upper


def band(profile: Profile, product: Product, seconds: Seconds) -> tuple[Floats, Floats]:
    """Of dReg, or of E-dReg with its energy shift."""
    lower, upper = curve(profile, product, seconds.deviation(profile.setting("nominal_hz")))
    if seconds.shift is None:
        return lower, upper
    return np.clip(lower + seconds.shift[:], -FULL, FULL), np.clip(upper + seconds.shift[:], -FULL, FULL)


def owed_by_sreg(profile: Profile, seconds: Seconds, *, perhaps: bool = False) -> NDArray[np.bool_]:
    """The seconds whose paired power must be the whole award, whatever the missing ones held, or else perhaps."""
    nominal = profile.setting("nominal_hz")
    trip, end = (round(nominal - profile.setting(f"sreg_{name}_hz"), 6) for name in ("trip", "back"))
    lead = profile.setting("sreg_response_s") - profile.setting("response_s")
    long_gap_s, unseen_hz = profile.setting("sreg_long_gap_s"), profile.setting("sreg_unseen_hz")
    owed, latest, held, was_in_event = np.empty(len(seconds), bool), dict[str, int](), np.nan, False

    def last(name: str, holds: NDArray[np.bool_]) -> NDArray[np.int64]:
        """For each second, the last in which this held, also before the chunk."""
        found = np.maximum.accumulate(np.where(holds, places, latest.get(name, -1)))
        latest[name] = found[-1]
        return found

    for at in each_of(blocks(len(seconds), _CHUNK), "scoring"):
        deviation, places = seconds.part(at.start, at.stop).deviation(nominal), np.arange(at.start, at.stop)
        last_known = last("known", ~np.isnan(deviation))
        known = np.where(last_known < at.start, held, deviation[np.maximum(last_known - at.start, 0)])
        reach = np.where(places - last_known >= long_gap_s, np.inf, unseen_hz)
        unseen = np.round(known + (reach if perhaps else -reach), 6)
        tripped = (deviation >= trip) | (np.isnan(deviation) & (unseen >= trip) & perhaps)
        back = (deviation <= end) | (np.isnan(deviation) & (unseen <= end) & (not perhaps))
        in_event = last("tripped", tripped) > last("back", back)
        owed[at] = in_event & (places - last("began", np.diff(in_event, prepend=was_in_event) & in_event) >= lead)
        held, was_in_event = known[-1], in_event[-1]
    return owed


def paired_output(profile: Profile, seconds: Seconds) -> Floats:
    return later(seconds.output[:], int(profile.setting("response_s")))


def per_second(profile: Profile, product: Product, seconds: Seconds) -> Scores:
    beyond = int(profile.setting("response_s"))
    owed = owed_by_sreg(profile, seconds) if product is Product.SREG else None
    has_gaps = owed is not None and np.isnan(seconds.frequency[:]).any()
    doubtful = owed_by_sreg(profile, seconds, perhaps=True) & ~owed if owed is not None and has_gaps else None
    low, high = np.empty(len(seconds), np.int8), np.empty(len(seconds), np.int8)
    for at in each_of(blocks(len(seconds), _CHUNK), "scoring"):
        part = seconds.part(at.start, at.stop)
        lower, upper = band(profile, product, part) if owed is None else sreg_band(part, owed[at])
        output = paired_output(profile, seconds.part(at.start, at.stop + beyond))[: len(part)]
        scores = against(lower, upper, output, edges_doubtful=product is Product.EDREG)
        low[at], high[at] = scores.low, scores.high
        if doubtful is not None:
            np.minimum(low[at], _points(output - FULL, 0), out=low[at], where=doubtful[at])
    return Scores(low, high)


def sreg_band(seconds: Seconds, owed: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    unknown = seconds.frequency[:] * 0
    return np.where(owed, FULL, -np.inf) + unknown, np.where(owed, FULL, np.inf) + unknown


def against(lower: Floats, upper: Floats, output: Floats, *, edges_doubtful: bool = False) -> Scores:
    """At the low end a missing second is 0, output beyond a due 100% costs, and E-dReg owes the band's middle."""
    kindest = np.where(lower >= FULL, np.minimum(output, FULL), output)
    kindest = np.where(upper <= -FULL, np.maximum(kindest, -FULL), kindest)
    strict = (lower + upper) / 2 if edges_doubtful else np.clip(output, lower, upper)
    return Scores(_points(output - strict, 0), _points(kindest - np.clip(kindest, lower, upper), FULL))


def rolling(profile: Profile, scores: Scores) -> Scores:
    """What came before the log is not known either."""
    low, high = scores.low.copy(), scores.high.copy()
    for back in range(1, int(profile.setting("rolling_s"))):
        np.maximum(low[back:], scores.low[:-back], out=low[back:])
        np.maximum(high[back:], scores.high[:-back], out=high[back:])
        high[:back] = FULL
    return Scores(low, high)


def _points(distance: Floats, missing: int) -> Points:
    points = np.maximum(np.floor(FULL - np.abs(distance) + _HALF_UP), 0)
    return np.where(np.isnan(points), missing, points).astype(np.int8)

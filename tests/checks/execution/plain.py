"""The rules once more, second by second and in exact fractions, from their description alone."""

import math
from fractions import Fraction as F

CURVES = {"dreg": (F("0.14"), 52, F("0.25")), "edreg": (F("0.25"), 48, F("0.5"))}


def band(product, below):
    if below < 0:
        return tuple(-edge for edge in reversed(band(product, -below)))
    knee, at_knee, full = CURVES[product]
    if below <= F("0.02"):
        return -9, 9
    if below <= knee:
        along = (below - F("0.02")) / (knee - F("0.02"))
        return -9 + along * (at_knee + 9), 9 + along * (at_knee - 9)
    return (min(at_knee + (below - knee) / (full - knee) * (100 - at_knee), 100),) * 2


def points(distance):
    return max(math.floor(100 - abs(distance) + F(1, 2)), 0)


def shifts(start, hertz, targets):
    """`targets[0]` is of the slot before the first."""
    level, slot, cancelled, stopped, found = targets[0], None, set(), None, []
    for second, hz in enumerate(hertz, start):
        if (number := second // 900 - start // 900 + 1) != slot:
            slot, last, level = number, level, 0 if number in cancelled else targets[number]
        if hz is not None and hz <= F("59.5") and level < 0:
            stopped, level = slot, 0
            cancelled.add(slot + 1)
        found.append(0 if stopped == slot else last + (level - last) * min(F(second % 900, 300), 1))
    return found


def events(hertz, baseline, perhaps):
    """Whether sReg owes at each second. A gap may move the frequency by 0.02 Hz, or from its fourth second anywhere."""
    found, tripped_at, unseen, last = [], None, 0, None
    for t, hz in enumerate(hertz):
        unseen, last = (unseen + 1, last) if hz is None else (0, hz - baseline)
        reach = 99 if unseen > 3 else F("0.02") * bool(unseen)
        if last is None:
            pass
        elif not (unseen and perhaps) and last + reach >= F("-0.02"):
            tripped_at = None
        elif (perhaps or not unseen) and last - reach <= F("-0.1") and tripped_at is None:
            tripped_at = t
        found.append(tripped_at is not None and t + 1 - tripped_at >= 10)
    return found


def scores(product, hertz, output, baseline=60, shift=None):
    """The low and the high end of each second. None is missing."""
    found, surely, perhaps = [], events(hertz, baseline, False), events(hertz, baseline, True)
    for t, hz in enumerate(hertz):
        given = output[t + 1] if t + 1 < len(output) else None
        if hz is None or given is None:
            found.append((0, 100))
            continue
        if product == "sreg":
            lower, upper = (100, 100) if surely[t] else (-999, 999)
        else:
            lower, upper = (min(max(e + (shift[t] if shift else 0), -100), 100) for e in band(product, baseline - hz))
        nearest = min(max(given, lower), upper)
        beyond = (lower == 100 and given > 100) or (upper == -100 and given < -100)
        strict = F(lower + upper) / 2 if product == "edreg" else 100 if product == "sreg" and perhaps[t] else nearest
        found.append((points(given - strict), 100 if beyond else points(given - nearest)))
    return found


def rolling(pairs):
    padded = [(0, 100)] * 3 + pairs
    return [tuple(map(max, zip(*padded[t : t + 4], strict=True))) for t in range(len(pairs))]

"""General ways in which one signal goes wrong. They know nothing of what the signal is, nor of any judge."""

from bisect import bisect_right
from typing import NamedTuple


class Sample(NamedTuple):
    time: float
    value: float | bool
    valid: bool = True


def _each(change):
    return lambda series, _: [sample._replace(value=change(sample.value, n)) for n, sample in enumerate(series)]


def _scaled(factor):
    return _each(lambda value, _: value if isinstance(value, bool) else value * factor)


def _from(series, other, when=lambda time: time):
    """Each sample takes the value that `other` had at `when(its time)`."""
    times = [sample.time for sample in other]
    return [each._replace(value=other[max(bisect_right(times, when(each.time)) - 1, 0)].value) for each in series]


def _offset(series, _):
    size = max(abs(sample.value) for sample in series) * 0.2 or 100
    return _each(lambda value, _: value if isinstance(value, bool) else value + size)(series, _)


def _replay(series, _):
    """The first twelfth, over and over."""
    first, length = series[0].time, (series[-1].time - series[0].time) / 12 or 1
    return _from(series, series, lambda time: first + (time - first) % length)


def _toggle(series, _):
    return _each(lambda value, n: bool(n % 2) if isinstance(value, bool) else value * (n % 2))(series, _)


# Each takes the signal's samples in order of time, and those of a sibling of the same kind.
OPERATORS = {
    "freeze": lambda series, _: [sample._replace(value=series[0].value) for sample in series],
    "zero": _each(lambda value, _: type(value)()),
    "scale by 1.08": _scaled(1.08),
    "scale by 10": _scaled(10),
    "scale by 0.001": _scaled(0.001),
    "offset": _offset,
    "flip the sign": _each(lambda value, _: not value if isinstance(value, bool) else -value),
    "swap with a sibling": lambda series, sibling: _from(series, sibling) if sibling else series,
    "hold": lambda series, _: [sample._replace(value=series[n - n % 10].value) for n, sample in enumerate(series)],
    "delay": lambda series, _: _from(series, series, lambda time: time - 300),
    "drop part of the time": _each(lambda value, n: type(value)() if n % 10 < 3 else value),
    "mark invalid": lambda series, _: [sample._replace(valid=False) for sample in series],
    "replay": _replay,
    "toggle": _toggle,
}

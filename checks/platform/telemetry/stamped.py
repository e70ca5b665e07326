"""One record, and the two halves that its time is sent in."""

from collections.abc import Mapping
from typing import NamedTuple

from mtkit.links.interface import Value

_HALF = 2**32


class Record(NamedTuple):
    stamp: int  # the time inside the data
    arrived: float
    seq: int
    values: Mapping[str, Value]  # by signal, without those of bad quality
    valid: bool  # its time and its power are both good
    asked: bool
    newest: bool  # the last of its delivery, and so the one that the unslotted counters belong to


def joined(high: Value, low: Value) -> int:
    return int(high) * _HALF + int(low) % _HALF


def halves(unix_s: int) -> tuple[int, int]:
    """High and low, as two signed 32-bit points hold them."""
    high, low = divmod(unix_s, _HALF)
    return high, low - _HALF if low >= _HALF // 2 else low

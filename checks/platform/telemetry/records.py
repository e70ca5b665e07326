"""The time-stamped records that the judges look at. Their arrays need numpy, which is imported when a judge runs."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from mtkit.links.interface import Value
from mtkit.record.entries import Report

from ..base import Evidence
from ..entries import WindowOpened

if TYPE_CHECKING:
    from .columns import Columns, Stream

STREAMS = ("resource", "bid")
_HALF = 2**32


class Record(NamedTuple):
    stamp: int  # the time inside the data
    arrived: float
    seq: int
    values: Mapping[str, Value]  # by signal, without those of bad quality
    valid: bool  # its time and its power are both good
    asked: bool
    newest: bool  # the last of its delivery, and so the one that the unslotted counters belong to


def whole_streams(evidence: Evidence) -> dict[str, "Stream"]:
    from .assembly import Assembly

    return {name: Assembly(name, evidence.profile).add(evidence.of(Report)) for name in STREAMS}


def streams(evidence: Evidence) -> dict[str, "Stream"]:
    """Of the last window."""
    opened = max((entry.seq for entry in evidence.of(WindowOpened)), default=0)
    return {name: stream.since(opened) for name, stream in evidence.derived(whole_streams).items()}


def columns(evidence: Evidence) -> dict[str, "Columns"]:
    return {name: stream.measured for name, stream in evidence.derived(streams).items()}


def joined(high: Value, low: Value) -> int:
    return int(high) * _HALF + int(low) % _HALF


def halves(unix_s: int) -> tuple[int, int]:
    """High and low, as two signed 32-bit points hold them."""
    high, low = divmod(unix_s, _HALF)
    return high, low - _HALF if low >= _HALF // 2 else low

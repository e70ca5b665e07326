"""The documented `resource_records`, whose records are plain tuples with a dict of their own."""

from typing import NamedTuple

from mtkit.links.interface import Value

from .base import Evidence
from .telemetry import records


class Record(NamedTuple):
    stamp: int
    arrived: float
    seq: int
    values: dict[str, Value]
    valid: bool
    asked: bool
    newest: bool


def resource_records(evidence: Evidence) -> list[Record]:
    return [
        Record(each.stamp, each.arrived, each.seq, dict(each.values), each.valid, each.asked, each.newest)
        for each in records.resource_records(evidence)
    ]

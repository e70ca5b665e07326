"""The documented `resource_records`."""

from .base import Evidence
from .telemetry.records import columns
from .telemetry.stamped import Record


def resource_records(evidence: Evidence) -> list[Record]:
    return evidence.derived(columns)["resource"].records()

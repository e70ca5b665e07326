"""The documented home of `resource_records`."""

from .telemetry.records import resource_records

__all__ = ["resource_records"]

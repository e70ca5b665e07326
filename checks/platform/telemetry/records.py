"""The time-stamped records that the judges look at. Their arrays need numpy, which is imported when a judge runs."""

from typing import TYPE_CHECKING

from mtkit.record.entries import Report

from ..base import Evidence
from ..entries import WindowOpened

if TYPE_CHECKING:
    from .columns import Columns, Stream

STREAMS = ("resource", "bid")


def whole_streams(evidence: Evidence) -> dict[str, "Stream"]:
    from .assembly import Assembly

    return {name: Assembly(name, evidence.profile).add(evidence.of(Report)) for name in STREAMS}


def streams(evidence: Evidence) -> dict[str, "Stream"]:
    """Of the last window."""
    opened = max((entry.seq for entry in evidence.of(WindowOpened)), default=0)
    return {name: stream.since(opened) for name, stream in evidence.derived(whole_streams).items()}


def columns(evidence: Evidence) -> dict[str, "Columns"]:
    return {name: stream.measured for name, stream in evidence.derived(streams).items()}

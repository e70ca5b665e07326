"""What a suite adds to the checklist page."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic

from mtkit.base.catalog import Wording
from mtkit.base.text import Text
from mtkit.record.entries import Report
from mtkit.site.model import S
from mtkit.suite.contract import Subject


@dataclass(frozen=True)
class Preparation:
    """Something to have ready before the test. The operator ticks what the tool cannot tell."""

    id: str
    text: Text
    holds: bool | None = None  # where the site file tells
    shown_by: str | None = None  # the check whose pass shows it


@dataclass(frozen=True)
class Dashboard:
    """What the checklist page shows live of a subject."""

    quantity: Text  # with its unit
    value_in: Callable[[Report], float | None]  # from a report
    lamps: Mapping[str, Text]  # by point


@dataclass(frozen=True)
class Checklist(Generic[S]):
    preparations: Callable[[S], Sequence[Preparation]]
    instruction: Callable[[str, bool], Text | None]  # (step, official) -> what the operator does, and sees happen
    dashboard: Callable[[Subject], Dashboard | None]
    capture_filter: Callable[[S], str] | None = None  # as dumpcap takes it; None if the suite reads no captures


def instruction_in(say: Wording, step: str, official: bool) -> Text | None:
    """From a suite's wording, which has the tables `official` and `rehearsal`."""
    key = f"{'official' if official else 'rehearsal'}.{step}"
    return say(key) if key in say else None

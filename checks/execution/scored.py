"""What is kept of a scored log: enough for the judges and the figures, however long it was."""

from msgspec import Struct, convert

from mtkit.base.text import Text
from mtkit.site.model import Site
from mtkit.suite import evidence

from ..products import Product

NAME, LOG = "execution", "log"


class ExecutionSite(Site):
    suite: str = NAME
    product: Product
    award_mw: float


Evidence = evidence.Evidence[ExecutionSite]


class Second(Struct, array_like=True):
    """A frequency, with the band that it asks for and the output that is paired with it. Powers are in percent."""

    time: int
    frequency: float | None
    lower: float | None
    upper: float | None
    output: float | None
    points: int | None


class Hour(Struct, omit_defaults=True):
    """Both ends of its rate, which a reserve has only in the hour of a dispatch."""

    start: int
    low: float | None = None
    high: float | None = None
    missing: int = 0  # seconds, or a dispatch's minutes
    worst: list[Second] = []  # only of the hours that lost most
    cause: str | None = None
    explanation: Text | None = None
    unasked: bool = False  # as of the whole log, below


class Dispatch(Struct):
    time: int
    rate: tuple[float, float]
    worst_minute: tuple[float, float]
    due_from: int
    minutes: list[float | None]


class Scored(Struct):
    hours: list[Hour]
    first: int
    last: int
    step_s: float  # between rows
    unasked: bool = False  # the frequency never asked for what a dead resource would not give
    frozen_hours: list[int] = []
    scatter: list[tuple[float, float]] = []  # the frequency as if the baseline were nominal, and the regulating output
    worst_minute: list[Second] = []
    dispatches: list[Dispatch] = []


def scored_of(given: Evidence) -> Scored:
    return convert(given.needed_input(LOG).content["scored"], Scored)

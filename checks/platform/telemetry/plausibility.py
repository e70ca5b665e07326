"""What criterion (4) can observe about a value without a reference, and the usual causes of a wrong one."""

from dataclasses import dataclass
from typing import TypeAlias

from mtkit.base.catalog import Wording
from mtkit.base.text import Text, sentences

say = Wording(__file__)

_USUAL_FACTORS = (1, 10, 100, 1000, 10_000, 100_000, 0.1, 0.01, 0.001, 0.0001, 0.00001)
_FACTOR_SLACK = 0.2


@dataclass(frozen=True)
class Impossible:
    signals: tuple[str, ...]  # at least one of them is wrong
    text: Text
    seq: int


@dataclass(frozen=True)
class Fits:
    """It confirms the signal once all that it was set against are confirmed."""

    signal: str
    against: tuple[str, ...]
    text: Text


@dataclass(frozen=True)
class Open:
    """Why physics cannot confirm the signal. A reference still can."""

    signal: str
    text: Text


@dataclass(frozen=True)
class Doubt:
    """Why nothing can confirm the signal, although it may be right."""

    signal: str
    text: Text


Observation: TypeAlias = Impossible | Fits | Open | Doubt


def likely_cause(ratio: float) -> Text | None:
    """What makes a value `ratio` times the true one."""
    factor = next((factor for factor in _USUAL_FACTORS if abs(abs(ratio) / factor - 1) <= _FACTOR_SLACK), None)
    if factor is None:
        return None
    scale = (
        None if factor == 1 else say("too_large" if factor > 1 else "too_small", factor=round(max(factor, 1 / factor)))
    )
    return sentences(say("wrong_sign"), scale) if ratio < 0 else scale

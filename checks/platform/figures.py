"""The pictures behind the platform's checks."""

from collections.abc import Sequence

from mtkit.figures import Figure

from .base import Check, Evidence


def figures_of(check: Check, evidence: Evidence) -> Sequence[Figure]:
    return ()

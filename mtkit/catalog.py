"""The documented home of `Wording`."""

from mtkit.base.catalog import Wording

__all__ = ["Wording"]

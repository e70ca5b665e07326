"""The documented home of `Basis`."""

from mtkit.base.findings import Basis

__all__ = ["Basis"]

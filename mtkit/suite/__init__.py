"""What a suite gives the engine, one module for each job, and what its judges are handed."""

from mtkit.suite.contract import Check

__all__ = ["Check"]

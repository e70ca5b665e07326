"""Raised whenever results can change: `mtkit verify` compares a run by another version on its verdicts alone."""

__version__ = "0.2.1"

"""Play Taipower's side of a communication test, judge what was seen, and leave evidence."""

__version__ = "0.1.0"

"""How often Python looks for garbage."""

import gc


def collect_seldom() -> None:
    """At Python's own 700 new objects, much of an import or a judging goes on collecting."""
    gc.set_threshold(100_000)

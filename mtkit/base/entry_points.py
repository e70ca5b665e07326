"""What is installed under mtkit's entry-point groups. Nothing is imported until it is loaded."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points

DEFAULT_SUITE = "platform"
SUITES, SITES, COMMANDS = "mtkit.suites", "mtkit.sites", "mtkit.commands"

_installed = cache(entry_points)


def offered(group: str) -> dict[str, EntryPoint]:
    return {each.name: each for each in _installed().select(group=group)}


def suite_names() -> list[str]:
    return sorted(offered(SUITES), key=lambda name: (name != DEFAULT_SUITE, name))

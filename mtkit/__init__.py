"""Play Taipower's side of a communication test, judge what was seen, and leave evidence."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mtkit.base.version import __version__ as __version__

__all__ = ["InputError", "load_site", "read_results", "run"]

if TYPE_CHECKING:
    from mtkit.api import load_site, read_results, run
    from mtkit.base.errors import InputError


def __getattr__(name: str) -> Any:
    """The API is imported on first use, so that the command line does not wait for it."""
    if name not in __all__:
        raise AttributeError(f"module 'mtkit' has no attribute {name!r}")
    return getattr(import_module("mtkit.base.errors" if name == "InputError" else "mtkit.api"), name)

"""What the tests of faults share."""

import sys
from dataclasses import replace

import pytest

from mtkit.runner.live import make_plan
from mtkit.suite.installed import find_suite
from tests.support import ROOT

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


def stricken(signal_name, moment, *arguments):
    return [sys.executable, ROOT / "tests" / "faults" / "stricken.py", signal_name, moment, *arguments]


def demo_site(product, protocol="iec61850"):
    return find_suite("platform").simulator().demo_site(product, protocol)


def change_site(run, **tables):
    """For a simulated run that has not begun: `endpoint={"port": 1}`."""
    loaded = run.plan.loaded
    changed = {name: getattr(loaded.site, name).model_copy(update=keys) for name, keys in tables.items()}
    run.plan = make_plan(replace(loaded, site=loaded.site.model_copy(update=changed)), run.plan.options)

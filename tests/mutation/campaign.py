"""What a mutation campaign is made of, and how it is scored.

Each module in `PARTS` has `cases()`, which yields its mutants and its benign variations without running any, and
`UNSEEN`, which maps a pattern of names to the reason why no tester could see those mutants.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

PARTS = [path.stem for path in sorted(Path(__file__).parent.glob("of_*.py"))]
FINE = ("caught", "named", "unseen", "unchanged", "clean", "open")


@dataclass(frozen=True)
class Case:
    name: str  # such as "dreg / resource.power / freeze"
    run: Callable  # takes an empty folder, and returns the results; None if the operator changed nothing
    signals: tuple[str, ...] = ()  # those that were mutated
    benign: bool = False


def every_case():
    return [case for part in PARTS for case in import_module(f"tests.mutation.{part}").cases()]


def reason_unseen(case):
    unseen = (each for part in PARTS for each in import_module(f"tests.mutation.{part}").UNSEEN.items())
    return next((reason for pattern, reason in unseen if re.fullmatch(pattern, case.name)), None)


def fate(case, folder):
    """A mutant must end in no clean pass, or be named as not confirmed. A benign variation must fail nothing."""
    results = case.run(folder)
    if results is None:
        return "unchanged"
    verdicts = {result.verdict for result in results.results}
    if "error" in verdicts:
        return "error"
    if case.benign:
        return "failed" if "fail" in verdicts or results.alarms else "clean" if verdicts == {"pass"} else "open"
    if verdicts != {"pass"} or results.alarms:
        return "caught"
    unconfirmed = {
        signal
        for result in results.results
        for signal, support in result.measured.get("parameters", {}).items()
        if support == "not_confirmed"
    }
    if case.signals and unconfirmed.issuperset(case.signals):
        return "named"
    return "unseen" if reason_unseen(case) else "survived"

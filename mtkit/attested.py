"""On the official day Taipower measures, and a check's result is what the operator says that its tester found."""

from typing import Any

from mtkit.catalog import Wording
from mtkit.evidence import Evidence
from mtkit.findings import Finding, Verdict
from mtkit.suite import Check
from mtkit.text import Text
from mtkit.times import shown

say = Wording(__file__)


def attested_finding(check: Check[Any], evidence: Evidence[Any]) -> Finding:
    outcomes = [entry for entry in evidence.of("attested") if entry["check"] == check.id]
    if not outcomes:
        return say.inconclusive("not_entered")
    last = outcomes[-1]
    finding = (
        say.passed("passed")
        if last["verdict"] == Verdict.PASS
        else say.failed("failed", criterion=check.text("criterion"))
    )
    return finding.adding(
        measured={"attested": True},
        entries=[entry.seq for entry in outcomes],
        details=[Text.plain(last["text"])] if last["text"] else [],
        attestations=(
            say(f"word.{entry['verdict']}", operator=entry["operator"], time=shown(entry.time)) for entry in outcomes
        ),
    )

"""Accounting for every parameter of a device: what confirmed its value, or that nothing did."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding, Verdict
from mtkit.base.text import Text, listing, sentences
from mtkit.suite.figures import Table

say = Wording(__file__)


class Support(StrEnum):
    REFERENCE = "reference"  # by an outside reading, the site file or the clock
    PHYSICS = "physics"  # against values that are confirmed themselves
    NONE = "not_confirmed"
    WRONG = "wrong"


@dataclass(frozen=True)
class Account:
    signal: str
    name: Text
    support: Support
    how: Text  # what it was set against; or why nothing could confirm it; or what is wrong

    @property
    def is_confirmed(self) -> bool:
        return self.support in (Support.REFERENCE, Support.PHYSICS)


def accounted(finding: Finding, accounts: Sequence[Account]) -> Finding:
    """A pass says in its summary what it does not cover."""
    names = {support: [each.name for each in accounts if each.support is support] for support in Support}
    if finding.verdict is Verdict.PASS and names[Support.NONE]:
        finding = replace(
            finding, summary=sentences(finding.summary, say("except", names=listing(names[Support.NONE])))
        )
    return finding.adding(
        measured={"parameters": {each.signal: each.support.value for each in accounts}},
        details=[say("line", support=say(f"support.{key}"), names=listing(own)) for key, own in names.items() if own],
    )


def account_table(accounts: Sequence[Account]) -> Table:
    rows = [(each.name, say(f"support.{each.support}"), each.how) for each in accounts]
    return Table(say("title"), [say("column.name"), say("column.support"), say("column.how")], rows)

"""What a judge returns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

from mtkit.base.text import Text


class Verdict(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    INCONCLUSIVE = "inconclusive"
    ERROR = "error"


WORST_FIRST = (Verdict.FAIL, Verdict.ERROR, Verdict.INCONCLUSIVE, Verdict.PASS)


class Basis(StrEnum):
    """Where a criterion or a profile entry comes from."""

    OFFICIAL = "official"
    OBSERVED = "observed"
    ASSUMED = "assumed"
    USER = "user"  # changed from what is bundled


@dataclass(frozen=True)
class Finding:
    verdict: Verdict
    summary: Text
    expected: Text | None = None
    observed: Text | None = None
    fix: Text | None = None  # for an inconclusive verdict: what would settle it
    measured: Mapping[str, Any] = field(default_factory=dict)  # JSON values only
    entries: tuple[int, ...] = ()  # the journal entries behind the verdict
    details: tuple[Text, ...] = ()
    advisories: tuple[Text, ...] = ()
    assumptions: tuple[Text, ...] = ()
    attestations: tuple[Text, ...] = ()  # whose word the verdict rests on, and when it was given

    def adding(
        self,
        *,
        measured: Mapping[str, Any] | None = None,
        entries: Iterable[int] = (),
        details: Iterable[Text] = (),
        advisories: Iterable[Text] = (),
        assumptions: Iterable[Text] = (),
        attestations: Iterable[Text] = (),
    ) -> "Finding":
        return replace(
            self,
            measured={**self.measured, **(measured or {})},
            entries=tuple(sorted({*self.entries, *entries})),
            details=_joined(self.details, details),
            advisories=_joined(self.advisories, advisories),
            assumptions=_joined(self.assumptions, assumptions),
            attestations=_joined(self.attestations, attestations),
        )

    def doubted(self, doubt: "Finding") -> "Finding":
        """A failure or an error stands, and names the doubt. Anything else gives way to it, and keeps what was seen."""
        if self.verdict in (Verdict.FAIL, Verdict.ERROR):
            return self.adding(details=[doubt.summary])
        details = _joined([self.summary], self.details)
        return replace(self, verdict=doubt.verdict, summary=doubt.summary, fix=doubt.fix, details=details)


def _joined(first: Iterable[Text], second: Iterable[Text]) -> tuple[Text, ...]:
    return tuple(dict.fromkeys((*first, *second)))


def worst(findings: Iterable[Finding]) -> Finding:
    """The first of the findings with the worst verdict."""
    return min(findings, key=lambda finding: WORST_FIRST.index(finding.verdict))

"""From a journal to results. Nothing else goes in, so a run can be judged again at any time."""

import math
from collections.abc import Callable, Container, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

from mtkit.base.catalog import OCCASION, Occasion, Wording, worded_for
from mtkit.base.errors import InputError, named
from mtkit.base.findings import Finding, Verdict
from mtkit.base.helpers import Progress, shared_out, spare_cores
from mtkit.base.text import Text
from mtkit.base.times import duration, shown, time_of_day
from mtkit.judge.beside import folder_of, with_captures
from mtkit.judge.leftovers import leftovers
from mtkit.judge.own_values import edits_under, loosened, with_own_values
from mtkit.judge.results import CaptureSummary, Result, Results, SubjectSummary
from mtkit.record.entries import (
    HOLE,
    Attested,
    Beside,
    Blind,
    Crashed,
    Done,
    Entries,
    Input,
    Options,
    Overheard,
    Selection,
    Skipped,
    Stopping,
)
from mtkit.record.folder import RunFolder
from mtkit.record.journal import JournalReader
from mtkit.site.edits import Edit
from mtkit.site.model import S
from mtkit.site.profiles import stored_profile
from mtkit.suite.contract import Check, Suite
from mtkit.suite.evidence import Evidence
from mtkit.suite.installed import find_suite

say = Wording(__file__)

_RECOVERY_S = 30  # a machine that wakes needs a while to get its network back
# Less is judged before a helper has started.
_BYTES_A_HELPER = 20 * 2**20
_SUBJECTS_A_HELPER = 4


def judge_journal(journal: JournalReader, progress: Progress | None = None) -> Results:
    head = journal.head
    suite = find_suite(head.suite)
    if len(journal.notable.of(Input)) < head.files:
        raise InputError(say("cut_short"), journal.path)
    results, uses, count = [], [], len(head.subjects)
    occasion = Occasion.IN_CAPTURE if head.options.captured else OCCASION.get()
    helpers = min(spare_cores(), journal.size // _BYTES_A_HELPER, count // _SUBJECTS_A_HELPER)
    for own_results, own_uses in shared_out(_SubjectJudge(journal, occasion), range(count), helpers, progress):
        results += own_results
        uses += own_uses
    left = leftovers(journal.notable)
    return Results(
        suite=suite.name,
        title=suite.title,
        document=suite.document,
        owner=suite.site_model.model_validate(head.site).owner(),
        simulated=head.simulated,
        started=journal.span[0],
        ended=journal.span[1],
        interrupted=journal.unfinished or bool(journal.notable.of(Stopping)),
        subjects=tuple(SubjectSummary(subject.id, subject.label, subject.required) for subject in head.subjects),
        alarms=(*([say("killed")] if journal.unfinished else []), *(each.text for each in left if each.is_alarm)),
        reminders=tuple(dict.fromkeys(each.text for each in left if not each.is_alarm)),
        results=tuple(results),
        loosened=loosened(uses),
        captured=head.options.captured,
        captures=tuple(
            CaptureSummary(each.name, each.sha256, each.packets, each.cut_short)
            for each in journal.notable.of(Overheard)
        ),
    )


@dataclass
class _SubjectJudge:
    """A helper gets the journal alone, and finds the suite as this process did."""

    journal: JournalReader
    occasion: Occasion | None = None

    def __call__(self, index: int) -> tuple[list[Result], list[tuple[Edit, str, str]]]:
        head, (suite, evidence_of) = self.journal.head, self._opened
        subject = head.subjects[index]
        evidence = evidence_of(subject)
        results, uses = [], []
        for check in (check for check in suite.checks if check.id in subject.selected):
            with worded_for(self.occasion):
                results.append(_result(check, evidence, head.options))
            if not head.options.official:  # Taipower's tester uses none of our limits
                uses += [(edit, subject.id, check.id) for edit in edits_under(check, evidence)]
        return results, uses

    def __reduce__(self) -> tuple[type, tuple[JournalReader, Occasion | None]]:
        return _SubjectJudge, (self.journal.bare(), self.occasion)

    @cached_property
    def _opened(self) -> tuple[Suite[Any], Callable[[Selection], Evidence[Any]]]:
        suite = find_suite(self.journal.head.suite)
        return suite, _evidence_reader(self.journal, suite)


def each_evidence(journal: JournalReader, suite: Suite[S], only: Container[str] | None = None) -> Iterator[Evidence[S]]:
    """One subject at a time, which bounds the memory that a large run takes."""
    subjects = (subject for subject in journal.head.subjects if only is None or subject.id in only)
    return map(_evidence_reader(journal, suite), subjects)


def _evidence_reader(journal: JournalReader, suite: Suite[S]) -> Callable[[Selection], Evidence[S]]:
    head = journal.head
    site = suite.site_model.model_validate(head.site)
    profiles = {name: stored_profile(profile, suite.profiles) for name, profile in head.profiles.items()}
    return lambda subject: Evidence(
        site, subject.id, profiles.get(subject.profile or ""), journal.about(subject.id, suite.entries)
    )


def _result(check: Check[Any], evidence: Evidence[Any], options: Options) -> Result:
    attempt = evidence.attempt(check.step) if check.step else Entries()
    skipped, crashed = attempt.first(Skipped), attempt.first(Crashed)
    cause = None
    if options.official:
        finding = _attested(check, evidence)
    elif check.step and not attempt:
        cause = "not_exercised" if options.captured else "not_reached"
        finding = say.inconclusive(cause)
    elif skipped:
        cause, finding = skipped.cause.code, _skipped(check, skipped)
    elif crashed:
        finding = say.errored("bug", error=crashed.error).adding(entries=[crashed.seq])
    else:
        finding = _unless_blind(_judged(check, evidence), attempt, evidence.of(Blind))
        finding = with_own_values(finding, check, evidence)
    texts = {part: check.text(part) for part in ("title", "clause", "criterion", "method")}
    return Result(check.id, evidence.subject, **texts, basis=check.basis, finding=finding, cause=cause, in_captures=())


def _judged(check: Check[Any], evidence: Evidence[Any]) -> Finding:
    try:
        return check.judge(evidence)
    except Exception as error:
        return say.errored("bug", error=repr(error))


def _skipped(check: Check[Any], entry: Skipped) -> Finding:
    cause = entry.cause
    finding = Finding(cause.verdict, cause.summary, fix=cause.fix, entries=(entry.seq,))
    if cause.code in check.fails_on:
        return replace(finding, verdict=Verdict.FAIL, expected=check.text("criterion"), observed=cause.summary)
    return finding


def _attested(check: Check[Any], evidence: Evidence[Any]) -> Finding:
    """On the official day Taipower measures, and the result is what the operator says that its tester found."""
    outcomes = [entry for entry in evidence.of(Attested) if entry.check == check.id]
    if not outcomes:
        return say.inconclusive("not_entered")
    last = outcomes[-1]
    finding = (
        say.passed("passed")
        if last.verdict == Verdict.PASS
        else say.failed("failed", criterion=check.text("criterion"))
    )
    return finding.adding(
        measured={"attested": True},
        entries=[entry.seq for entry in outcomes],
        details=[Text.plain(last.text)] if last.text else [],
        attestations=(
            say(f"word.{entry.verdict}", operator=entry.operator, time=shown(entry.time)) for entry in outcomes
        ),
    )


def _unless_blind(finding: Finding, attempt: Entries, blind_spells: Iterable[Blind]) -> Finding:
    """If this machine was in trouble during the attempt, a failure becomes an error, and an open verdict says so."""
    spell = next((spell for spell in blind_spells if attempt and _touches(spell, attempt)), None)
    if spell is None or finding.verdict not in (Verdict.FAIL, Verdict.INCONCLUSIVE):
        return finding
    if spell.cause == HOLE:
        blinded = say.inconclusive("hole", time=time_of_day(spell.time), length=duration(max(spell.seconds, 1)))
    else:
        what = say(f"blind.{spell.cause}", length=duration(abs(spell.seconds)))
        blinded = say.errored("blinded", time=time_of_day(spell.time), what=what)
    if finding.verdict is Verdict.INCONCLUSIVE:
        return finding.adding(entries=[spell.seq], details=[blinded.summary])
    return blinded.adding(measured=finding.measured, entries=[*finding.entries, spell.seq], details=[finding.summary])


def _touches(spell: Blind, attempt: Entries) -> bool:
    # A spell is written right after the first entry that follows it, which may be the attempt's last.
    last_seq = next((entry.seq + 1 for entry in reversed(attempt.of(Done))), math.inf)
    recovered = spell.mono + min(abs(spell.seconds), _RECOVERY_S)
    return spell.seq <= last_seq and recovered >= attempt[0].mono


def judge_folder(folder: RunFolder, progress: Progress | None = None) -> Results:
    try:
        journal = folder.read_journal()
        results, added = judge_journal(journal, progress), journal.notable.of(Beside)
        captures = {each.folder: _judge_capture(folder_of(folder, each), each.sha256) for each in added}
        return with_captures(results, captures) if captures else results
    except (LookupError, TypeError, ValueError, AttributeError) as error:  # an edited entry can hold anything
        raise InputError(say("not_judgeable", error=named(error)), folder.journal) from error


@lru_cache(maxsize=8)
def _judge_capture(folder: RunFolder, _sha256: str) -> Results:
    """Remembered, since the page judges its run again at every outcome that is entered."""
    return judge_journal(JournalReader(folder.journal))

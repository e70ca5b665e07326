"""From a journal to results. Nothing else goes in, so a run can be judged again at any time."""

from collections.abc import Container, Iterator
from dataclasses import replace
from typing import Any

from mtkit.attested import attested_finding
from mtkit.catalog import Wording
from mtkit.evidence import Evidence
from mtkit.findings import Finding, Verdict
from mtkit.journal import Entry, JournalReader
from mtkit.profiles import Profile
from mtkit.results import Result, Results, SubjectSummary
from mtkit.suite import Check, S, Suite
from mtkit.suites import find_suite
from mtkit.text import Text
from mtkit.watchdog import unless_blind

say = Wording(__file__)


def judge_journal(journal: JournalReader) -> Results:
    head = journal.first
    suite = find_suite(head["suite"])
    results = [
        _result(check, evidence, official=head["options"]["official"])
        for subject, evidence in zip(head["subjects"], each_evidence(journal, suite), strict=True)
        for check in suite.checks
        if check.id in subject["selected"]
    ]
    return Results(
        suite=suite.name,
        title=suite.title,
        document=suite.document,
        owner=suite.site_model.model_validate(head["site"]).owner(),
        simulated=head["simulated"],
        started=journal.span[0],
        ended=journal.span[1],
        interrupted=journal.unfinished or any(entry.kind == "stopping" for entry in journal.notable),
        subjects=tuple(
            SubjectSummary(subject["id"], Text.from_json(subject["label"]), tuple(subject["required"]))
            for subject in head["subjects"]
        ),
        alarms=(*([say("killed")] if journal.unfinished else []), *_unrestored(journal.notable)),
        results=tuple(results),
    )


def each_evidence(journal: JournalReader, suite: Suite[S], only: Container[str] | None = None) -> Iterator[Evidence[S]]:
    """One subject at a time, which bounds the memory that a large run takes."""
    head = journal.first
    site = suite.site_model.model_validate(head["site"])
    profiles = {name: Profile.model_validate(profile) for name, profile in head["profiles"].items()}
    for subject in head["subjects"]:
        if only is None or subject["id"] in only:
            yield Evidence(site, subject["id"], profiles.get(subject["profile"]), journal.about(subject["id"]))


def _result(check: Check[Any], evidence: Evidence[Any], *, official: bool) -> Result:
    attempt = evidence.attempt(check.step) if check.step else []
    skipped = next((entry for entry in attempt if entry.kind == "skipped"), None)
    crashed = next((entry for entry in attempt if entry.kind == "crashed"), None)
    cause = None
    if official:
        finding = attested_finding(check, evidence)
    elif check.step and not attempt:
        cause, finding = "not_reached", say.inconclusive("not_reached")
    elif skipped:
        cause, finding = skipped["cause"]["code"], _skipped(check, skipped)
    elif crashed:
        finding = say.errored("bug", error=crashed["error"]).adding(entries=[crashed.seq])
    else:
        finding = unless_blind(_judged(check, evidence), attempt, evidence.of("blind"))
    texts = {part: check.text(part) for part in ("title", "clause", "criterion", "method")}
    return Result(check.id, evidence.subject, **texts, basis=check.basis, finding=finding, cause=cause)


def _judged(check: Check[Any], evidence: Evidence[Any]) -> Finding:
    try:
        return check.judge(evidence)
    except Exception as error:
        return say.errored("bug", error=repr(error))


def _skipped(check: Check[Any], entry: Entry) -> Finding:
    cause = entry["cause"]
    summary, fix = Text.from_json(cause["summary"]), cause["fix"] and Text.from_json(cause["fix"])
    finding = Finding(Verdict(cause["verdict"]), summary, fix=fix, entries=(entry.seq,))
    if cause["code"] in check.fails_on:
        return replace(finding, verdict=Verdict.FAIL, expected=check.text("criterion"), observed=summary)
    return finding


def _unrestored(entries: list[Entry]) -> Iterator[Text]:
    restored = {entry["change"] for entry in entries if entry.kind == "restored"}
    for entry in entries:
        if entry.kind == "change" and entry.seq not in restored:
            yield say("unrestored", subject=entry.subject, what=entry.text("what"))

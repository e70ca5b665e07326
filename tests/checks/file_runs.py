"""Judging a run of files in the test's own process, without drawing its PDF."""

import tempfile
from pathlib import Path

from mtkit.base.clock import Clock
from mtkit.base.text import sentences
from mtkit.judge.verdicts import each_evidence, judge_folder
from mtkit.record.entries import Options
from mtkit.record.folder import RunFolder
from mtkit.record.journal import JournalReader
from mtkit.runner.inputs import record_input
from mtkit.runner.opening import start_journal
from mtkit.runner.plan import select


def judged(run):
    """The findings by check. Every figure is made too, so that none of them can raise unnoticed."""
    suite = run.loaded.suite
    with tempfile.TemporaryDirectory() as scratch:
        folder = RunFolder(Path(scratch))
        journal = start_journal(folder, select(run.loaded, Options()), Clock())
        for file, content in run.contents:
            record_input(folder, journal, file, content)
        journal.close()
        findings = {result.id: result.finding for result in judge_folder(folder).results}
        for evidence in each_evidence(JournalReader(folder.journal), suite):
            for check in suite.checks:
                assert all(list(figure.readings()) for figure in suite.figures(check, evidence))
    assert "error" not in {finding.verdict for finding in findings.values()}, findings
    return findings


def said(finding):
    """All that a finding says, in English."""
    parts = finding.summary, finding.observed, finding.fix, *finding.details, *finding.advisories, *finding.assumptions
    return sentences(*parts).en

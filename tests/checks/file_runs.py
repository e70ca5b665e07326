"""Judging a run of files in the test's own process, without drawing its PDF."""

import tempfile
from pathlib import Path

from mtkit.clock import Clock
from mtkit.conclude import judge_folder
from mtkit.folder import RunFolder
from mtkit.journal import JournalReader
from mtkit.judging import each_evidence
from mtkit.plan import make_plan
from mtkit.recording import record_input, start_journal
from mtkit.suite import Options
from mtkit.text import sentences


def judged(run):
    """The findings by check. Every figure is made too, so that none of them can raise unnoticed."""
    suite = run.loaded.suite
    with tempfile.TemporaryDirectory() as scratch:
        folder = RunFolder(Path(scratch))
        journal = start_journal(folder, make_plan(run.loaded, Options()), Clock())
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

"""The telemetry of a stored run, as a log."""

from pathlib import Path

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.text import listing
from mtkit.judge.verdicts import each_evidence
from mtkit.record.folder import RunFolder
from mtkit.record.journal import JournalReader
from mtkit.suite.contract import InputFile, Uploaded
from mtkit.suite.installed import find_suite

from .scored import LOG

say = Wording(__file__)


def uploaded_in(run: Path, bid: str | None) -> tuple[InputFile, Uploaded, bool]:
    """With the journal as the file behind it, and whether the run was simulated."""
    path = RunFolder.open(run).journal
    journal = JournalReader(path)
    suite, found = find_suite(journal.head.suite), {}
    for evidence in each_evidence(journal, suite, None if bid is None else [bid]):
        if uploaded := suite.uploaded(evidence):
            found[evidence.subject] = uploaded
        if len(found) > 1:
            raise InputError(say("which_bid", bids=listing(found)), run)
    if not found:
        raise InputError(say("no_telemetry"), run)
    subject, uploaded = found.popitem()
    return InputFile(LOG, subject, path), uploaded, journal.head.simulated

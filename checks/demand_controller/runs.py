"""From a capture to a run that the engine can judge."""

from pathlib import Path

from mtkit.base.catalog import Wording
from mtkit.suite.contract import InputFile, Subject, Suite
from mtkit.suite.files import FileRun
from mtkit.suite.installed import LoadedSite

from . import judges
from .gaps import read_gaps, results_file
from .reports import CAPTURE, Capture, ControllerSite

say = Wording(__file__)


def file_run(
    suite: Suite[ControllerSite], path: Path, capture: Capture, *, beside: Path | None = None, every_check: bool = False
) -> FileRun:
    """A check applies once the capture has the reports that it speaks of, or if the user may have named it."""
    kinds = sum(map(bool, (capture.dailies, capture.monthlies, capture.yearlies)))
    needs = {judges.PEAKS.id: 1, judges.AGREEMENT.id: 2}
    required = tuple(check.id for check in judges.CHECKS if every_check or kinds >= needs.get(check.id, 0))
    subject = Subject(path.name, say("capture", file=path.name), required, capture.layout.profile)
    contents = [(InputFile(CAPTURE, subject.id, path), capture.content)]
    if beside:
        results = results_file(beside)
        contents.append((InputFile(judges.GAPS, subject.id, results), read_gaps(results)))
    return FileRun(LoadedSite(suite, ControllerSite(), [subject]), contents)

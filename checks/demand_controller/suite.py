"""The suite as the engine sees it, and the run that it makes of a capture."""

from collections.abc import Sequence
from pathlib import Path

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.record.folder import RESULTS
from mtkit.site.profiles import Profile
from mtkit.suite.contract import Check, InputFile, Subject
from mtkit.suite.figures import Figure
from mtkit.suite.files import FileRun, FileSuite
from mtkit.suite.installed import LoadedSite

from . import judges, samples
from .capture import read_capture
from .figures import daily_chart, report_tables, state_tables
from .layout import BUNDLED, Layout, controller_profile
from .outages import read_gaps
from .reports import CAPTURE, NAME, Capture, ControllerSite, Evidence, capture_of

say = Wording(__file__)


class DemandController(FileSuite[ControllerSite]):
    name, title, document = NAME, say("title"), say("document")
    site_model = ControllerSite
    checks = judges.CHECKS
    profiles = BUNDLED.parent
    faults = samples.FAULTS

    def subjects(self, site: ControllerSite, folder: Path) -> list[Subject]:
        raise InputError(say("no_site_file"))

    def figures(self, check: Check[ControllerSite], evidence: Evidence) -> Sequence[Figure]:
        capture = evidence.derived(capture_of)
        if check is judges.FRAMES:
            return [table for _, table in state_tables(capture)]
        if check is judges.PEAKS:
            return [*map(daily_chart, capture.dailies), *(table for _, table in report_tables(capture))]
        return ()

    def profile(self, product: str | None, protocol: str | None) -> Profile:
        return controller_profile()

    def file_run(
        self, path: Path, capture: Capture, *, beside: Path | None = None, every_check: bool = False
    ) -> FileRun:
        """A check applies once the capture has the reports that it speaks of, or if the user may have named it."""
        kinds = sum(map(bool, (capture.dailies, capture.monthlies, capture.yearlies)))
        needs = {judges.PEAKS.id: 1, judges.AGREEMENT.id: 2}
        required = tuple(check.id for check in judges.CHECKS if every_check or kinds >= needs.get(check.id, 0))
        subject = Subject(path.name, say("capture", file=path.name), required, capture.layout.profile)
        contents = [(InputFile(CAPTURE, subject.id, path), capture.content)]
        if beside:
            results = beside / RESULTS if beside.is_dir() else beside
            contents.append((InputFile(judges.GAPS, subject.id, results), read_gaps(results)))
        return FileRun(LoadedSite(self, ControllerSite(), [subject]), contents)

    def sample_files(self, folder: Path, faults: frozenset[str]) -> FileRun:
        layout, path = Layout(controller_profile()), folder / "capture.hex"
        path.write_text(samples.sample_capture(layout, faults), encoding="ascii")
        return self.file_run(path, Capture(read_capture(path, layout, samples.DATE, "--date"), layout))


SUITE = DemandController()

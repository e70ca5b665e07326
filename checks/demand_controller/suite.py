"""The suite as the engine sees it."""

from collections.abc import Sequence
from pathlib import Path

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.site.profiles import Profile
from mtkit.suite.contract import Check, Subject
from mtkit.suite.figures import Figure
from mtkit.suite.files import FileRun, FileSuite

from . import judges, samples
from .capture import read_capture
from .layout import Layout, controller_profile
from .reports import NAME, Capture, ControllerSite, Evidence, capture_of
from .runs import file_run
from .tables import daily_chart, report_tables, state_tables

say = Wording(__file__)


class DemandController(FileSuite[ControllerSite]):
    name, title, document = NAME, say("title"), say("document")
    site_model = ControllerSite
    checks = judges.CHECKS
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

    def sample_files(self, folder: Path, faults: frozenset[str]) -> FileRun:
        layout, path = Layout(controller_profile()), folder / "capture.hex"
        path.write_text(samples.sample_capture(layout, faults), encoding="ascii")
        return file_run(self, path, Capture(read_capture(path, layout, samples.DATE, "--date"), layout))


SUITE = DemandController()

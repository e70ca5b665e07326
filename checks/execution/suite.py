"""The suite as the engine sees it."""

from collections.abc import Sequence
from pathlib import Path

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.site.profiles import Profile
from mtkit.suite.contract import Check, Fault, Subject
from mtkit.suite.figures import Figure
from mtkit.suite.files import FileRun, FileSuite

from ..products import Product
from .figures import figures_of
from .judges import ONLINE, RATE
from .rules import BUNDLED, rules_profile
from .scored import NAME, Evidence, ExecutionSite

say = Wording(__file__)

_FAULTS = ("delay", "gain", "reversed-sign", "wrong-curve", "empty-battery", "full-battery", "four-bad-seconds")


class Execution(FileSuite[ExecutionSite]):
    name, title, document = NAME, say("title"), say("document")
    site_model = ExecutionSite
    checks = (RATE, ONLINE)
    profiles = BUNDLED.parent
    faults = tuple(Fault(name, say(f"fault.{name}"), (RATE.id, ONLINE.id)) for name in _FAULTS)

    def subjects(self, site: ExecutionSite, folder: Path) -> list[Subject]:
        raise InputError(say("no_site_file"))

    def figures(self, check: Check[ExecutionSite], evidence: Evidence) -> Sequence[Figure]:
        return list(figures_of(evidence)) if check is RATE else ()

    def profile(self, product: str | None, protocol: str | None) -> Profile:
        return rules_profile()

    def sample_files(self, folder: Path, faults: frozenset[str]) -> FileRun:
        from mtkit.tables.series.log import read_log

        from .reading import Given
        from .runs import file_run, log_file
        from .samples import AWARD_MW, sample_log

        path = folder / "dreg.csv"
        path.write_text(sample_log(faults), encoding="utf-8")
        return file_run(
            self, log_file(path), read_log(path), Given(Product.DREG, AWARD_MW), rules_profile(), online=True
        )


SUITE = Execution()

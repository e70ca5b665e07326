"""A judged run as its folder holds it: all that the report is drawn from."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.text import Language, Text
from mtkit.judge.beside import folder_of
from mtkit.judge.results import Result, Results, from_json
from mtkit.judge.verdicts import each_evidence
from mtkit.record.entries import Began, Beside
from mtkit.record.folder import RunFolder
from mtkit.record.journal import JournalReader
from mtkit.record.manifest import Manifest
from mtkit.site.model import Site
from mtkit.suite.contract import Check, Suite
from mtkit.suite.figures import Figure
from mtkit.suite.installed import find_suite

say = Wording(__file__)


@dataclass(frozen=True)
class Illustration:
    result: Result
    figures: Sequence[Figure] = ()
    trouble: Text | None = None  # why it has none


@dataclass(frozen=True)
class StoredRun:
    results: Results
    results_json: bytes
    language: Language  # that it was judged in
    manifest: Manifest  # without the report
    journal: JournalReader
    suite: Suite[Any]
    beside: Mapping[str, "StoredRun"]  # by folder: this run with the journal of a capture that was added to it

    @classmethod
    def open(cls, folder: RunFolder) -> "StoredRun":
        manifest = Manifest.read(folder)
        content = folder.results.read_bytes() if folder.results.is_file() else b""
        stored = from_json(content)
        if manifest is None or stored is None:
            raise InputError(say("not_judged"), folder.path)
        results, language = stored
        journal = folder.read_journal()
        suite = find_suite(journal.head.suite)  # the journal also names the variant, which the results do not
        run = cls(results, content, language, manifest.without_report(), journal, suite, {})
        added = {each.folder: folder_of(folder, each) for each in journal.notable.of(Beside)}
        used = dict.fromkeys(file.folder for file in results.captures if file.folder in added)
        return replace(run, beside={name: replace(run, journal=JournalReader(added[name].journal)) for name in used})

    @cached_property
    def site(self) -> Site:
        site: Site = self.suite.site_model.model_validate(self.journal.head.site)
        return site

    @cached_property
    def checks(self) -> dict[str, Check[Any]]:
        return {check.id: check for check in self.suite.checks}

    @cached_property
    def by_check(self) -> dict[str, list[Result]]:
        """Every check that is required or was run, in the source document's order."""
        required = {check_id for subject in self.results.subjects for check_id in subject.required}
        results: dict[str, list[Result]] = {check_id: [] for check_id in self.checks}
        for result in self.results.results:
            results.setdefault(result.id, []).append(result)
        return {check_id: own for check_id, own in results.items() if own or check_id in required}

    @cached_property
    def labels(self) -> dict[str, Text]:
        return {subject.id: subject.label for subject in self.results.subjects}

    def attempts(self, result: Result) -> list[Began]:
        """The start of each attempt at the step behind a result."""
        check = self.checks.get(result.id)
        return self._attempts.get((result.subject, check.step), []) if check else []

    @cached_property
    def _attempts(self) -> dict[tuple[str | None, str | None], list[Began]]:
        starts = defaultdict(list)
        for entry in self.journal.notable.of(Began):
            starts[entry.subject, entry.step].append(entry)
        return starts

    def illustrations(self, results: Iterable[Result]) -> Iterator[Illustration]:
        """One subject at a time. A check that never ran has nothing to show; an exception costs only its figures."""
        wanted: dict[str, list[Result]] = defaultdict(list)
        for result in results:
            if result.cause is None and result.id in self.checks:
                wanted[result.subject].append(result)
        for evidence in each_evidence(self.journal, self.suite, only=wanted):
            for result in wanted[evidence.subject]:
                try:
                    illustration = Illustration(result, self.suite.figures(self.checks[result.id], evidence))
                except Exception as error:
                    trouble = say("no_figures", id=result.id, subject=result.subject, error=repr(error))
                    illustration = Illustration(result, trouble=trouble)
                yield illustration

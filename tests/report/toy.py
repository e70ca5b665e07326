"""A suite that the report has never heard of. Its subjects are file names, and its verdicts are what a test says."""

import subprocess
from types import MappingProxyType

from mtkit.base.catalog import Wording
from mtkit.base.findings import Basis, Finding, Verdict
from mtkit.base.text import Language, Text
from mtkit.judge.verdicts import judge_folder
from mtkit.record.entries import Began, Entry, Options
from mtkit.record.folder import RunFolder
from mtkit.report.outputs import write_outputs
from mtkit.runner.opening import start_journal
from mtkit.runner.plan import select
from mtkit.sim.clock import SimulatedClock
from mtkit.site.model import Site
from mtkit.suite.contract import Check, Subject, Suite
from mtkit.suite.installed import LoadedSite
from tests.support import START, need_program

say = Wording(__file__)


class ToySite(Site):
    company: str

    def owner(self):
        return self.company


class StillClock(SimulatedClock):
    simulated = False


class Level(Entry):
    verdict: str
    words: str
    attested: str | None


def _judge(evidence):
    entry = evidence.of(Level)[-1]
    verdict, words = Verdict(entry.verdict), entry.words
    finding = Finding(verdict, Text(f"Saw {words}", f"測得 {words}"), entries=(entry.seq,))
    if verdict is Verdict.PASS:
        return finding.adding(attestations=[Text.plain(entry.attested)] if entry.attested else [])
    return Finding(verdict, finding.summary, fix=Text("Turn it down.", "請調低。"), entries=finding.entries)


def _square(_evidence):
    return Finding(Verdict.PASS, Text("It is square.", "確為方波。"))


class Toy(Suite):
    name = "toy"
    title = Text("Toy test", "玩具測試")
    document = Text("Toy rules, edition 9", "玩具規範第 9 版")
    site_model = ToySite
    entries = MappingProxyType({"level": Level})
    checks = (Check("T-1", say, "level", _judge, "read"), Check("T-2", say, "shape", _square, basis=Basis.ASSUMED))

    def __init__(self, figures):
        self._figures = figures

    def subjects(self, site, folder):
        return []

    def figures(self, check, evidence):
        return self._figures() if check.id == "T-1" else ()


def toy_run(
    tmp_path,
    monkeypatch,
    outcomes=None,
    *,
    company="Acme",
    words=None,
    attested=(),
    figures=tuple,
    entries=(),
    only=None,
    simulated=False,
    language=Language.EN,
):
    """`outcomes` has each subject's verdict of T-1."""
    outcomes = outcomes or {"a.csv": "pass"}
    suite = Toy(figures)
    for module in ("mtkit.judge.verdicts", "mtkit.report.stored"):
        monkeypatch.setattr(f"{module}.find_suite", lambda _name: suite)
    subjects = [Subject(name, Text(f"File {name}", f"檔案 {name}"), ("T-1", "T-2")) for name in outcomes]
    plan = select(LoadedSite(suite, ToySite(suite="toy", company=company), subjects), Options(only=only))
    folder = RunFolder.create(tmp_path / "run", "toy", START)
    journal = start_journal(folder, plan, StillClock(START), simulated=simulated)
    for name, verdict in outcomes.items():
        journal.append(Began(0, subject=name, step="read"))
        word = f"the word of Lin about {name}" if name in attested else None
        journal.append(Level(verdict, words or f"level of {name}", word, subject=name, step="read"))
    for entry in entries:
        journal.append(entry)
    journal.close()
    write_outputs(folder, judge_folder(folder), language)
    return folder


def poppler(tool, *arguments):
    need_program(tool)
    return subprocess.run([tool, *map(str, arguments)], capture_output=True, encoding="utf-8", check=True).stdout


def pages(pdf):
    """Each page's text as poppler reads it, without spaces, since lines break anywhere."""
    return [squeezed(page) for page in poppler("pdftotext", "-raw", "-enc", "UTF-8", pdf, "-").split("\f")[:-1]]


def squeezed(text):
    return "".join(text.split())


def assert_says(text, *phrases):
    for phrase in phrases:
        assert squeezed(phrase) in text, (phrase, text)

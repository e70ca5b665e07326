"""Judging a capture with the site of the run that made it."""

from pathlib import Path

from mtkit.checks.dreams.suite import SUITE
from mtkit.judge.verdicts import judge_folder
from mtkit.links.captures.files import in_order
from mtkit.record.entries import Options
from mtkit.record.folder import RunFolder
from mtkit.runner.onlooker import Hints, overhear
from mtkit.runner.plan import select
from mtkit.suite.installed import LoadedSite
from tests.checks.remedies import fit_for_a_capture
from tests.support import journal_of


def judged(live, out, capture=None):
    head = journal_of(live)[0]
    site, only = SUITE.site_model.model_validate(head["site"]), head["options"].get("only")
    plan = select(LoadedSite(SUITE, site, SUITE.subjects(site, Path())), Options(only, captured=True))
    folder = RunFolder.create(out, "", 0)
    overhear(plan, folder, in_order([capture or live / "dnp3.pcap"]), SUITE.onlooker, Hints(), print)
    return fit_for_a_capture(judge_folder(folder))

"""A simulated run, and judging a capture with the site of that run."""

from mtkit.checks.platform.suite import SUITE
from mtkit.judge.verdicts import judge_folder
from mtkit.links.captures.files import in_order
from mtkit.record.entries import Options
from mtkit.record.folder import RunFolder
from mtkit.runner.onlooker import Hints, overhear
from mtkit.runner.plan import select
from mtkit.suite.installed import LoadedSite
from tests.checks.remedies import fit_for_a_capture
from tests.support import journal_of, simulated_run


def live(folder, product, protocol, *faults, **options):
    return simulated_run(folder, SUITE.simulator().demo_site(product, protocol), faults=faults, **options)


def judged(folder, capture=None, out="captured", learn=None, more=()):
    site = SUITE.site_model.model_validate(journal_of(folder / "run")[0]["site"])
    plan = select(LoadedSite(SUITE, site, SUITE.subjects(site, folder)), Options(captured=True))
    run, files = RunFolder.create(folder / out, "", 0), [capture or folder / "run" / f"{site.endpoint.protocol}.pcap"]
    overhear(plan, run, in_order([*files, *more]), SUITE.onlooker, Hints(), print, learn)
    return fit_for_a_capture(judge_folder(run))

"""A full run's journal, cut off after each of its entries in turn."""

import pytest

from mtkit.judge.verdicts import judge_folder
from mtkit.record.folder import RunFolder
from tests.faults.runs import demo_site
from tests.support import simulated_run, verdicts

RUNS = [
    ("supplemental", "iec61850", 240, ["late-records", "capacity-scale", "silent-end-reply", "lost-ping"]),
    ("edreg", "dnp3", 40, ["wrong-identity", "wrong-day", "reply-other-capacity", "silent-service-end"]),
]


@pytest.fixture(scope="module", params=RUNS, ids=lambda run: run[0])
def cuts(request, tmp_path_factory):
    """The whole run's verdicts, and the results after each line, with half of the next one behind it."""
    product, protocol, window_s, faults = request.param
    folder = RunFolder(tmp_path_factory.mktemp("cut"))
    whole = simulated_run(folder.path, demo_site(product, protocol), faults=faults, window_s=window_s)
    lines = (folder.path / "run" / "journal.jsonl").read_bytes().splitlines(keepends=True)
    each = []
    for count in range(1, len(lines)):
        folder.journal.write_bytes(b"".join(lines[:count]) + lines[count][: len(lines[count]) // 2])
        each.append(judge_folder(folder))
    return verdicts(whole), each


def test_no_cut_gives_a_pass_or_a_failure_that_the_whole_run_does_not(cuts):
    whole, each = cuts

    assert list(whole.values()).count("fail") >= 4
    for results in each:
        decided = {check: verdict for check, verdict in verdicts(results).items() if verdict in ("pass", "fail")}
        assert decided.items() <= whole.items()


def test_no_cut_breaks_a_judge(cuts):
    assert [
        result.finding.summary.en for results in cuts[1] for result in results.results if result.verdict == "error"
    ] == []

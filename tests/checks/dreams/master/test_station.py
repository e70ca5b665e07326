"""The master keeps a plant as DREAMS does."""

from itertools import count, pairwise

import pytest

from mtkit.checks.dreams.sim.logger import Logger
from mtkit.links.dnp3.outstation.session import QuirkySession
from tests.checks.dreams.recorded import live
from tests.checks.dreams.runs import entries, requests_on_the_wire, run, site, verdicts
from tests.support import journal_of

READ, WRITE, ENABLE, DISABLE, CONFIRM = 1, 2, 20, 21, 0
KEEP_ALIVE = bytes([80, 1, 0, 7, 7])


def test_the_master_starts_up_confirms_and_keeps_alive_as_the_source_says(tmp_path):
    run(tmp_path, site(others=0), only="sizes", window_s=400)

    requests = requests_on_the_wire(tmp_path / "run")
    asked = [(function, objects.hex(" ")) for _, _, function, objects in requests if function != CONFIRM]
    assert asked[:6] == [
        (DISABLE, "3c 02 06 3c 03 06"),
        (WRITE, "50 01 00 07 07 00"),
        (READ, "3c 02 06 3c 01 06"),
        (READ, "3c 03 06 3c 01 06"),
        (READ, "3c 02 06 3c 03 06 3c 04 06 3c 01 06"),  # as Taipower's tester polls
        (ENABLE, "3c 02 06 3c 03 06"),
    ]
    reports = [entry for entry in journal_of(tmp_path / "run") if entry["kind"] == "report"]
    assert not any(report["repeated"] for report in reports)  # all was confirmed
    heard = [report["mono"] for report in reports]
    keep_alives = [report["mono"] for report in reports if report["request"] == "keep-alive"]
    assert len(keep_alives) == sum(objects == KEEP_ALIVE for *_, objects in requests) > 0
    for sent in keep_alives:
        assert sent - max(time for time in heard if time < sent) == pytest.approx(60, abs=0.01)
    assert max(later - earlier for earlier, later in pairwise(heard)) < 60.01


def test_a_poll_is_tried_once_more_before_the_plant_counts_as_offline(tmp_path):
    run(tmp_path, only="6-1")

    noted = [entry for entry in journal_of(tmp_path / "run") if entry["kind"] in ("unanswered", "dropped")]
    assert [(entry["kind"], entry["subject"]) for entry in noted] == [("unanswered", "4")] * 2 + [("dropped", "4")]
    assert noted[1]["mono"] - noted[0]["mono"] == pytest.approx(5, abs=0.01)


@pytest.mark.parametrize(("ignored", "verdict"), [(1, "pass"), (2, "fail")])
def test_a_plant_that_sends_events_gets_no_more_tries_than_a_quiet_one(ignored, verdict, tmp_path):
    own_tick, own_read, reads = Logger.tick, QuirkySession._handle_read, count()

    def tick(logger, now, *, has_master):
        own_tick(logger, now, has_master=has_master)
        logger.device.add_event(0, 1, 2, now, 0)

    def read(session, request, fragment):
        return b"" if fragment.endswith(KEEP_ALIVE) and next(reads) < ignored else own_read(session, request, fragment)

    results = live(
        tmp_path, "storage", [(Logger, "tick", tick), (QuirkySession, "_handle_read", read)], only="keep-alive"
    )

    assert verdicts(results) == {"keep-alive": verdict}
    assert len(entries(tmp_path, "unanswered")) == ignored

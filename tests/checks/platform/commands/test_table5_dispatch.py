"""Table 5, items 2.1 and 2.2: a dispatch that is started is ended, or shouted about."""

import pytest

from mtkit.checks.platform.sim import simulator
from mtkit.checks.platform.sim.ems import Ems
from tests.checks.platform.odd_traders import site_with, wrap
from tests.support import simulated_run, verdicts


def test_an_end_that_nothing_confirms_is_shouted(monkeypatch, tmp_path):
    wrap(monkeypatch, Ems, "_take", lambda take, ems, name, value: name == "dispatch.end" or take(ems, name, value))

    results = simulated_run(tmp_path, "spinning", only=("2.1",))

    assert "may still stand" in results.alarms[0].en


def test_a_rehearsal_always_closes_with_an_end_in_the_usual_order(arrived, tmp_path):
    simulated_run(tmp_path, only=("2",), rehearse_order=True)

    assert [name for name, value, _ in arrived if value][-3:] == [
        "dispatch.end_issued",
        "dispatch.service_end",
        "dispatch.end",
    ]


@pytest.mark.parametrize(
    ("bid", "expected", "reminders"),
    [
        ({"product": "supplemental"}, {"2.1": "inconclusive", "2.2": "fail"}, 0),
        ({"end_by_hand": True}, {"2.1": "pass"}, 1),
    ],
)
def test_no_dispatch_starts_that_cannot_be_ended_unless_the_site_says_so(
    bid, expected, reminders, arrived, monkeypatch, tmp_path
):
    wrap(
        monkeypatch, simulator, "served_points", lambda served, *a: [p for p in served(*a) if p.name != "dispatch.end"]
    )

    results = simulated_run(tmp_path, site_with(**bid), only=("2",))

    assert (verdicts(results), len(results.reminders), bool(arrived)) == (expected, reminders, bool(reminders))

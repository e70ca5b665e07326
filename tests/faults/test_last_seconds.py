"""With seconds left, every undoing is sent before any is waited for, and the record says no more than was shown."""

import pytest

from mtkit.base import windows
from mtkit.checks.platform.sim.ems import Ems
from mtkit.record.entries import Command, Delivery
from tests.checks.dreams import runs as dreams
from tests.checks.platform.odd_traders import wrap
from tests.support import simulated_run


def closed_after(is_the_moment, on_record):
    """`on_record` gets what a process that was cut off after each later entry would have left."""

    async def drive(run):
        def hear(entry):
            if on_record or is_the_moment(entry):
                if not on_record:
                    windows._tell(windows._at_the_end, 0)
                on_record.append((entry, len([*run.ledger.path.glob("*.json")])))

        run.journal.listeners.append(hear)
        await run.carry_out()

    return drive


def undoings(on_record):
    """By point and value: how many seconds after the warning each was first sent."""
    sent = [entry for entry, _ in reversed(on_record) if isinstance(entry, Command) and entry.restoring]
    return {(each.point, each.value): each.mono - on_record[0][0].mono for each in sent}


def taken(point):
    return lambda entry: isinstance(entry, Delivery) and entry.point == point


def test_a_dispatch_is_ended_at_once_with_a_whole_pulse_and_leaves_the_record_only_then(tmp_path):
    def lowering(entry):  # the start has had its reply and its pulse
        return isinstance(entry, Command) and (entry.point, entry.value) == ("dispatch.start", False)

    seen = []
    results = simulated_run(tmp_path, only=("4.3",), drive=closed_after(lowering, seen))

    sent = undoings(seen)
    assert sent["dispatch.end", True] < 0.1
    assert sent["dispatch.end", False] == pytest.approx(2.5, abs=0.3)
    lowered = next(
        n for n, (entry, _) in enumerate(seen) if taken("dispatch.end")(entry) and entry.mono > seen[0][0].mono + 2
    )
    assert {count for _, count in seen[: lowered + 1]} == {1}
    assert (seen[-1][1], results.alarms) == (0, ())


def test_a_late_reply_to_the_start_on_the_wrong_point_does_not_pass_for_the_ends(monkeypatch, tmp_path):
    def cross_wired(_, ems, output, replying):
        if output == "dispatch.start":
            ems._loop.call_later(1, ems.reply, "reply.end_received")

    wrap(monkeypatch, Ems, "_carry_out", cross_wired)
    seen = []
    results = simulated_run(tmp_path, only=("4.3",), drive=closed_after(taken("dispatch.start"), seen))

    assert undoings(seen)["dispatch.capacity", 0] < 0.1
    assert ({count for _, count in seen}, len(results.alarms)) == ({1}, 1)


def test_a_baseline_waits_for_no_reply_but_only_for_the_edge_that_a_polling_ems_needs(tmp_path):
    seen = []
    simulated_run(
        tmp_path, "sreg", faults=["silent-reply"], only=("2.3",), drive=closed_after(taken("baseline.apply"), seen)
    )

    sent = undoings(seen)
    assert max(sent["baseline.apply", False], sent["baseline.frequency", 60]) < 0.1
    assert sent["baseline.apply", True] == pytest.approx(2.5, abs=0.1)


def test_a_plants_set_points_all_go_back_at_once(tmp_path):
    touched, seen = set(), []

    def third_point(entry):
        touched.update([entry.point] if isinstance(entry, Delivery) else [])
        return len(touched) == 3

    dreams.run(tmp_path, dreams.site(others=0), only="3", drive=closed_after(third_point, seen))

    sent = undoings(seen)
    assert sent.keys() == {("autonomous", 1), ("power_limit", 100)}  # the step itself had put the power factor back
    assert max(sent.values()) < 0.1

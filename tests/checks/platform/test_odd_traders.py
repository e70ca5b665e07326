"""Traders that differ from the simulator in ways that could earn a false verdict, or leave power moved."""

import asyncio
from dataclasses import replace
from itertools import pairwise

import pytest

from mtkit.base.text import Text
from mtkit.checks.platform.sim import simulator
from mtkit.checks.platform.sim.ems import Ems
from mtkit.checks.platform.sim.plant import Plant
from mtkit.checks.platform.sim.uploads import Uploader
from mtkit.checks.platform.site import PlatformSite
from mtkit.checks.platform.subjects import profile_for
from mtkit.checks.platform.telemetry.coverage import Window, cover
from mtkit.checks.platform.telemetry.records import Record, Stream
from mtkit.checks.platform.telemetry.table4_2_completeness import judge_completeness
from mtkit.links.iec61850.link import Iec61850Link
from mtkit.links.iec61850.server import Iec61850Server
from mtkit.runner.operator import Question
from tests.support import START, finding, simulated_run, verdicts


def wrap(monkeypatch, owner, name, around):
    """`around` gets the original first."""
    original = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments, **keywords: around(original, *arguments, **keywords))


@pytest.fixture
def arrived(monkeypatch):
    commands = []
    wrap(
        monkeypatch,
        Ems,
        "_take",
        lambda take, ems, *command: commands.append((*command, ems._loop.time())) or take(ems, *command),
    )
    return commands


def site_with(**bid):
    bid = {"code": 90001, "product": "spinning", "resource": 1, "capacity_mw": 1} | bid
    return PlatformSite(trader={"name": "x", "id": "12345678"}, endpoint={"host": "127.0.0.1"}, bid=[bid])


def showing_at_first(monkeypatch, values):
    wrap(monkeypatch, Ems, "begin", lambda begin, ems: begin(ems) or ems._server.publish(ems._subject, values))


def test_an_output_rests_between_two_pulses_so_that_a_polling_ems_sees_both(arrived, tmp_path):
    simulated_run(tmp_path, "sreg", only=("2.3",), rehearse_order=True)

    switched = [time for name, _, time in arrived if name == "baseline.apply"]
    assert len(switched) == 12
    assert min(after - before for before, after in pairwise(switched)) >= 2.499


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


def test_a_baseline_in_another_unit_is_left_alone(arrived, monkeypatch, tmp_path):
    showing_at_first(monkeypatch, {"baseline.frequency": 600})

    results = simulated_run(tmp_path, "sreg", only=("2.3",))

    assert (verdicts(results), arrived) == ({"2.3": "inconclusive"}, [])
    assert "600 Hz" in finding(results, "2.3").summary.en


def test_a_live_bid_codes_real_dispatch_and_notice_are_left_alone(arrived, monkeypatch, tmp_path):
    showing_at_first(monkeypatch, {"dispatch.service_end": START + 1800, "notice.shortage": True})

    results = simulated_run(tmp_path, site_with(code=17, live=True), only=("2.1", "3.1"))

    assert (verdicts(results), arrived) == ({"2.1": "inconclusive", "3.1": "inconclusive"}, [])


@pytest.mark.parametrize(
    ("bid", "expected", "alarms"),
    [
        ({"product": "supplemental"}, {"2.1": "inconclusive", "2.2": "fail"}, 0),
        ({"end_by_hand": True}, {"2.1": "pass"}, 1),
    ],
)
def test_no_dispatch_starts_that_cannot_be_ended_unless_the_site_says_so(
    bid, expected, alarms, arrived, monkeypatch, tmp_path
):
    wrap(
        monkeypatch, simulator, "served_points", lambda served, *a: [p for p in served(*a) if p.name != "dispatch.end"]
    )

    results = simulated_run(tmp_path, site_with(**bid), only=("2",))

    assert (verdicts(results), len(results.alarms), bool(arrived)) == (expected, alarms, bool(alarms))


def test_outputs_that_reset_themselves_raise_no_alarm(monkeypatch, tmp_path):
    def self_resetting(on_command, ems, name, value):
        if value is True:
            ems._loop.call_soon_threadsafe(ems._loop.call_later, 1, ems._server.publish, ems._subject, {name: False})
        return value is not False and on_command(ems, name, value)

    wrap(monkeypatch, Ems, "on_command", self_resetting)

    results = simulated_run(tmp_path, only=("2", "3"))

    assert (results.verdict, results.alarms) == ("pass", ())


def test_points_that_toggle_by_themselves_are_no_replies(monkeypatch, tmp_path):
    replies = [
        f"reply.{name}"
        for name in ("service_start", "service_end", "start_received", "end_received", "execution_finished")
    ]

    def toggle(ems, on=True):
        ems._server.publish(ems._subject, dict.fromkeys(replies, on))
        ems._loop.call_later(2, toggle, ems, not on)

    monkeypatch.setattr(Ems, "begin", toggle)
    monkeypatch.setattr(Ems, "reply", lambda *_: None)

    assert set(verdicts(simulated_run(tmp_path, only=("4",))).values()) == {"inconclusive"}


def test_a_reply_that_is_slow_to_reset_is_an_advisory_in_a_rehearsal_too(monkeypatch, tmp_path):
    def held(ems, name):
        ems._server.publish(ems._subject, {name: True})
        ems._loop.call_later(30, ems._server.publish, ems._subject, {name: False})

    monkeypatch.setattr(Ems, "reply", held)

    results = simulated_run(tmp_path, only=("4.3",), rehearse_order=True)

    assert verdicts(results) == {"4.3": "pass"}
    assert "stayed on" in finding(results, "4.3").advisories[0].en


def test_a_dead_tunnel_is_not_a_silent_ems(monkeypatch, tmp_path):
    def dies_while_the_reply_is_awaited(probe, link):
        if link._peer.clock.monotonic() > 14:
            raise link._peer.error("silent")
        probe(link)

    wrap(monkeypatch, Iec61850Link, "probe", dies_while_the_reply_is_awaited)

    assert verdicts(simulated_run(tmp_path, faults=["silent-service-end"], only=("4.2",))) == {"4.2": "inconclusive"}


def test_a_parameter_that_turns_invalid_for_the_hour_fails(monkeypatch, tmp_path):
    def invalid_once_running(publish, server, subject, values, invalid=()):
        publish(server, subject, values, ["resource.soc"] if server._server.connections else invalid)

    wrap(monkeypatch, Iec61850Server, "publish", invalid_once_running)

    results = simulated_run(tmp_path, only=("1.1", "1.3"))

    assert verdicts(results) == {"1.1": "pass", "1.3": "fail"}


def test_a_constant_zero_is_not_outvoted_by_an_idle_hour(monkeypatch, tmp_path):
    monkeypatch.setattr(Plant, "_power_kw", lambda plant, time, _: 800 if 0 <= time - START - 600 < 300 else 0)
    wrap(
        monkeypatch,
        Uploader,
        "_signals",
        lambda signals, up, sample, stamp: signals(up, replace(sample, power_kw=0, exported_kwh=0), stamp),
    )

    assert verdicts(simulated_run(tmp_path, only=("1.4",), window_s=3600)) == {"1.4": "fail"}


def test_a_clock_four_seconds_off_does_not_fail_the_values(monkeypatch, tmp_path):
    wrap(monkeypatch, Uploader, "_signals", lambda signals, up, sample, stamp: signals(up, sample, stamp - 4))

    assert verdicts(simulated_run(tmp_path, "dreg", only=("1.4",), window_s=600)) == {"1.4": "pass"}


def test_a_typed_reading_of_swinging_power_earns_no_pass(monkeypatch, tmp_path):
    monkeypatch.setattr(simulator.Trader, "write_inputs", lambda *_: [])

    class Person:
        name = "operator-1"

        async def ask(self, question: Question):
            await asyncio.sleep(40)
            return -1200 if "active power" in question.text.en else None

    async def attended(run):
        run.operator = Person()
        await run.carry_out()

    results = simulated_run(tmp_path, "dreg", drive=attended, only=("1.4",), window_s=100)

    assert "changing so fast" in finding(results, "1.4").summary.en


@pytest.mark.parametrize(
    ("away_s", "verdict", "unobserved"), [(20, "pass", 0), (130, "inconclusive", 2), (3400, "inconclusive", 56)]
)
def test_time_away_is_neither_the_traders_loss_nor_its_record(away_s, verdict, unobserved):
    left, profile = 70, profile_for("spinning", "iec61850")
    records = [Record(t, t, 1, {}, True, False, True) for t in range(60, 3700, 60) if not left < t < left + away_s]
    coverage = cover(Stream("resource", records), Window(0, 3600, 3642, [(left, left + away_s)]), profile)

    result = judge_completeness("spinning", coverage, Text.plain("x"))

    assert (result.verdict, result.measured["unobserved"], result.measured["received"]) == (
        verdict,
        unobserved,
        60 - unobserved,
    )

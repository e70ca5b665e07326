"""A command that acts at once, on the simulated clock: what the power shows of it, and what shows its end."""

import asyncio
import math
import random
from dataclasses import replace

import pytest

from mtkit.checks.platform.edreg.commanding import small_capacities
from mtkit.checks.platform.sim.api_client import ApiClient
from mtkit.checks.platform.sim.plant import Plant
from mtkit.checks.platform.sim.uploads import Uploader
from mtkit.links.http.messages import Answer
from tests.checks.platform.attended import Person
from tests.checks.platform.odd_traders import site_with, wrap
from tests.support import finding, journal_of, simulated_run, verdicts


def run(folder, site="edreg", **options):
    return simulated_run(folder, site, only=("2.4", "4.10"), **options)


def following(monkeypatch, share):
    def power_kw(own, plant, *moment):
        ordered = plant.dispatch
        plant.dispatch = ordered and replace(ordered, power_kw=ordered.power_kw * share)
        kw, plant.dispatch = own(plant, *moment), ordered
        return kw

    wrap(monkeypatch, Plant, "_power_kw", power_kw)


def on_zero(monkeypatch, answer):
    async def on_command(take, client, request):
        return answer if b'"genValue": 0,' in request.body else await take(client, request)

    wrap(monkeypatch, ApiClient, "_on_command", on_command)


@pytest.mark.parametrize("seed", range(4))
def test_the_power_shows_the_capacity_whatever_is_drawn(seed, tmp_path):
    random.seed(seed)

    results = run(tmp_path)

    measured = finding(results, "2.4").measured
    assert (verdicts(results), results.alarms) == ({"2.4": "pass", "4.10": "pass"}, ())
    assert measured["power_step_mw"] == pytest.approx(measured["sent"]["capacity"], rel=0.1)


@pytest.mark.parametrize(
    ("share", "verdict"), [(0.97, "pass"), (0, "inconclusive"), (0.6, "inconclusive"), (-1, "fail"), (2, "fail")]
)
def test_power_that_is_not_the_command(share, verdict, monkeypatch, tmp_path):
    following(monkeypatch, share)

    results = run(tmp_path)

    assert (verdicts(results)["2.4"], results.alarms) == (verdict, ())


def test_where_the_power_stays_the_operator_reads_the_capacity_blind(monkeypatch, tmp_path):
    following(monkeypatch, 0)
    person = Person(lambda _: str(next(e for e in journal_of(tmp_path / "run") if e["kind"] == "command")["value"]))

    async def attended(own):
        own.operator = person
        await own.carry_out()

    assert verdicts(run(tmp_path, drive=attended))["2.4"] == "pass"
    assert len(person.asked) == 1


@pytest.mark.parametrize("answer", [Answer(200, {"status": 0}), Answer(200, {"status": 1})])
@pytest.mark.parametrize("share", [0, 1])
def test_an_ems_that_does_not_end_on_zero_is_waited_for(answer, share, monkeypatch, tmp_path):
    on_zero(monkeypatch, answer)
    following(monkeypatch, share)

    results = run(tmp_path)

    times = {entry["kind"]: entry["mono"] for entry in reversed(journal_of(tmp_path / "run"))}
    assert results.alarms == ()
    assert 300 <= times["restored"] - times["callback"] < 350


def never_ending(monkeypatch):
    def for_ever(own, plant, *moment):
        held.extend([replace(plant.dispatch, end=2**40)] if plant.dispatch else [])
        plant.dispatch = held[0] if held else None
        return own(plant, *moment)

    held = []
    wrap(monkeypatch, Plant, "_power_kw", for_ever)
    return held


@pytest.mark.parametrize("says_it_stopped", [True, False])
def test_power_that_goes_on_is_an_alarm_whatever_the_ems_replies(says_it_stopped, monkeypatch, tmp_path):
    never_ending(monkeypatch)
    wrap(
        monkeypatch,
        ApiClient,
        "_call",
        lambda call, client, name, values: (
            call(client, name, values) if says_it_stopped or "stopped" not in values else asyncio.sleep(0)
        ),
    )

    assert [alarm.en[:12] for alarm in run(tmp_path).alarms] == ["NOT RESTORED"]


def test_telemetry_that_stops_does_not_show_the_end(monkeypatch, tmp_path):
    held = never_ending(monkeypatch)
    wrap(monkeypatch, Uploader, "report", lambda own, up, time: (held and time > held[0].start + 60) or own(up, time))

    assert len(run(tmp_path).alarms) == 1


def test_a_larger_step_the_other_way_does_not_show_the_end(monkeypatch, tmp_path):
    def power_kw(own, plant, time, frequency):
        scheduled = math.copysign(1500, -held[0].power_kw) if held and time > held[0].start + 100 else 0
        return own(plant, time, frequency) + scheduled

    held = never_ending(monkeypatch)
    wrap(monkeypatch, Plant, "_power_kw", power_kw)

    assert len(run(tmp_path).alarms) == 1


@pytest.mark.parametrize("replies", [True, False])
def test_a_command_that_is_refused_and_carried_out_is_ended(replies, monkeypatch, tmp_path):
    async def on_command(take, client, request):
        await take(client, request)
        return Answer(200, {"status": 200})

    wrap(monkeypatch, ApiClient, "_on_command", on_command)
    if not replies:
        wrap(monkeypatch, ApiClient, "_reply", lambda *_: asyncio.sleep(0))

    results = run(tmp_path)

    journal = journal_of(tmp_path / "run")
    assert verdicts(results)["2.4"] == "fail"
    assert [entry["value"] for entry in journal if entry["kind"] == "command"][1] == 0
    assert "unsent" not in [entry["by"] for entry in journal if entry["kind"] == "restored"]


@pytest.mark.parametrize("zero_holds_s", [0, 300])
def test_a_command_may_take_the_place_of_a_schedule(zero_holds_s, monkeypatch, tmp_path):
    def power_kw(own, plant, time, frequency):
        commanded.extend([time] if plant.dispatch else [])
        return own(plant, time, frequency) + (0 if commanded and time <= commanded[-1] + zero_holds_s else 1500)

    commanded = []
    wrap(monkeypatch, Plant, "_power_kw", power_kw)

    results = run(tmp_path)

    assert (verdicts(results)["2.4"], results.alarms) == ("inconclusive", ())
    assert sum(entry["kind"] == "command" for entry in journal_of(tmp_path / "run")) == 2


def test_an_end_that_is_told_with_every_command_shows_none(monkeypatch, tmp_path):
    async def both(_, client, __, command):
        for event in ("started", "stopped"):
            await client._call("reply", client._own_values() | command | {event: 1})

    following(monkeypatch, 0)
    wrap(monkeypatch, ApiClient, "_reply", both)

    assert [alarm.en[:13] for alarm in run(tmp_path).alarms] == ["NOT CONFIRMED"]


def test_two_bid_codes_whose_replies_are_crossed_both_fail(monkeypatch, tmp_path):
    site = site_with(product="edreg")
    site = site.model_copy(update={"bid": (*site.bid, site.bid[0].model_copy(update={"code": 90002, "resource": 2}))})
    wrap(
        monkeypatch,
        ApiClient,
        "_reply",
        lambda reply, own, bid, sent: reply(own, bid, sent | {"bid": 180003 - sent["bid"]}),
    )

    results = run(tmp_path, site)

    assert [each.verdict for each in results.results if each.id == "4.10"] == ["fail", "fail"]


@pytest.mark.parametrize(("capacity_mw", "wanted"), [(5, [0.3, 0.4, 0.5]), (0.1, [n / 1000 for n in range(6, 11)])])
def test_it_is_a_tenth_of_the_capacity_at_most(capacity_mw, wanted):
    assert small_capacities(site_with(capacity_mw=capacity_mw).bid[0]) == wanted

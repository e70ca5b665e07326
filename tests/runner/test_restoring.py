"""Restoring against the simulated trader, where a case needs minutes to pass or the API."""

import asyncio
import json
from http import HTTPStatus
from xml.etree import ElementTree

import pytest

from mtkit.base.errors import InputError
from mtkit.base.text import Language, Text
from mtkit.checks.platform.sim.api_client import ApiClient
from mtkit.checks.platform.sim.ems import Ems
from mtkit.checks.platform.sim.plant import Dispatch
from mtkit.checks.platform.sim.simulator import Trader
from mtkit.links.http.messages import Answer
from mtkit.record.entries import Delivery
from mtkit.record.folder import RunFolder
from mtkit.record.ledger import Ledger, Standing
from mtkit.report.outputs import write_outputs
from mtkit.site.triggers import Probe
from tests.checks.platform.attended import Person
from tests.checks.platform.odd_traders import site_with, wrap
from tests.report.toy import pages
from tests.support import FORMAT_1, START, finding, journal_of, simulated_run, verdicts


@pytest.fixture
def trader(monkeypatch):
    started = []
    wrap(monkeypatch, Trader, "start", lambda start, self: started.append(self) or start(self))
    return lambda: started[0]


def held(trader):
    return trader()._ems["90001"].holdings()


def warned(results):
    return [alarm.en.partition(" at ")[0] for alarm in results.alarms]


def ignoring(monkeypatch, output):
    wrap(monkeypatch, Ems, "_carry_out", lambda act, ems, name, *rest: name == output or act(ems, name, *rest))


def probed(**bid):
    return site_with(**bid).model_copy(update={"probe": Probe(url="http://127.0.0.1/")})


@pytest.mark.parametrize("drops", [False, True])
def test_the_cancelling_of_an_e_dreg_command_with_a_start_time_counts_only_with_its_reply(
    drops, trader, monkeypatch, tmp_path
):
    async def drop_zero(take, client, request):
        zero = 0 in json.loads(request.body).values()
        return Answer(HTTPStatus.OK) if zero and drops else await take(client, request)

    wrap(monkeypatch, ApiClient, "_on_command", drop_zero)

    results = simulated_run(tmp_path, "edreg", faults=["wrong-day"], only=("2.4", "4.10"))  # a trader of format 1

    assert held(trader)["dispatch"] is drops
    assert (warned(results), results.exit_status) == ((["NOT CONFIRMED"], 3) if drops else ([], 0))


def test_a_run_with_an_alarm_has_no_pass_banner_and_an_error_in_junit(trader, tmp_path):
    results = simulated_run(tmp_path, "spinning", faults=["refuses-end"], only=("2.1",))
    write_outputs(folder := RunFolder(tmp_path / "run"), results, Language.EN)

    junit = ElementTree.parse(folder.junit).getroot()
    assert held(trader)["dispatch"]
    assert (verdicts(results), results.verdict, results.exit_status) == ({"2.1": "pass"}, "inconclusive", 3)
    assert junit.get("errors") == "1" and "NOT RESTORED" in junit.find(".//error").get("message")
    assert "ALARM1passed" in pages(folder.report)[0]


@pytest.mark.parametrize(("away_s", "only"), [(70, ("2.1",)), (400, ("2.1", "1.2"))])
def test_restoring_goes_on_until_the_link_is_back(away_s, only, trader, tmp_path):
    async def come_back():
        await asyncio.sleep(away_s)
        trader()._server.start("127.0.0.1", trader()._port)

    async def drive(run):
        def leave(entry):
            if isinstance(entry, Delivery) and entry.point == "dispatch.start" and not away:
                trader()._server.stop()
                away.append(asyncio.create_task(come_back()))

        away = []
        run.journal.listeners.append(leave)
        await run.carry_out()

    results = simulated_run(tmp_path, drive=drive, only=only, window_s=500)

    assert (held(trader)["dispatch"], results.alarms) == (False, ())
    assert "unrestored" in {entry["kind"] for entry in journal_of(tmp_path / "run")}


def test_what_was_accepted_is_not_sent_again_blindly(monkeypatch, tmp_path):
    ignoring(monkeypatch, "dispatch.end")

    results = simulated_run(tmp_path, "spinning", only=("2.1", "1.1"), window_s=600)

    ends = [e for e in journal_of(tmp_path / "run") if e["kind"] == "command" and e["point"] == "dispatch.end"]
    assert ([each["value"] for each in ends], warned(results)) == ([True, False], ["NOT CONFIRMED"])


def test_a_reply_that_any_command_raises_confirms_no_end(trader, monkeypatch, tmp_path):
    ignoring(monkeypatch, "dispatch.end")
    wrap(
        monkeypatch,
        Ems,
        "_take",
        lambda take, ems, *sent: take(ems, *sent) or (sent[1] is True and ems.reply("reply.end_received")),
    )

    results = simulated_run(tmp_path, "spinning", only=("2.1",))

    assert (held(trader)["dispatch"], warned(results)) == (True, ["NOT CONFIRMED"])


@pytest.mark.parametrize("answer", [{"dispatch": False, "notice": False}, {}, "text", {"dispatch": "maybe"}])
def test_a_dead_probe_shows_nothing(answer, monkeypatch, tmp_path):
    ignoring(monkeypatch, "dispatch.end")
    monkeypatch.setattr(Ems, "holdings", lambda _: answer)

    results = simulated_run(tmp_path, probed(), only=("2.1",))

    assert warned(results) == ["NOT CONFIRMED"]
    assert verdicts(results) == {"2.1": "inconclusive"} or finding(results, "2.1").advisories


@pytest.mark.parametrize(
    ("product", "fault", "check"), [("spinning", "capacity-scale", "2.1"), ("dreg", "baseline-time-8h", "2.3")]
)
@pytest.mark.parametrize("faulty", [False, True])
def test_the_probe_is_the_read_back_where_the_outputs_show_nothing(
    product, fault, check, faulty, monkeypatch, tmp_path
):
    monkeypatch.setattr("mtkit.links.iec61850.link.Iec61850Link.read_back", lambda *_: {})

    results = simulated_run(tmp_path, probed(product=product), faults=[fault] * faulty, only=(check,))

    assert (verdicts(results), results.alarms) == ({check: "fail" if faulty else "pass"}, ())


@pytest.mark.parametrize(("typed", "alarms"), [("y", []), ("n", ["NOT CONFIRMED"]), (None, ["NOT CONFIRMED"])])
def test_the_operator_is_asked_about_what_nothing_else_shows(typed, alarms, monkeypatch, tmp_path):
    ignoring(monkeypatch, "dispatch.end")

    async def attended(run):
        run.operator = Person(lambda _: typed)
        await run.carry_out()

    assert warned(simulated_run(tmp_path, "spinning", only=("2.1",), drive=attended)) == alarms


def test_what_the_operator_agreed_to_do_by_hand_is_a_reminder(monkeypatch, tmp_path):
    ignoring(monkeypatch, "dispatch.end")

    results = simulated_run(tmp_path, site_with(end_by_hand=True), only=("2.1",))

    assert (results.alarms, len(results.reminders), results.exit_status) == ((), 1, 0)


@pytest.mark.parametrize("odd", ["busy once", "start in words"])
def test_a_probe_that_stumbles_does_not_let_a_reply_clear_what_it_showed(odd, trader, monkeypatch, tmp_path):
    def only_replies_to_the_end(act, ems, name, replying):
        return ems.reply("reply.end_received") if name == "dispatch.end" else act(ems, name, replying)

    def stumbling(holdings, ems):
        if odd == "start in words":
            return holdings(ems) | {"start": "soon"}
        return "busy" if 60 < ems._loop.time() < 75 else holdings(ems)

    wrap(monkeypatch, Ems, "_carry_out", only_replies_to_the_end)
    wrap(monkeypatch, Ems, "holdings", stumbling)

    results = simulated_run(tmp_path, probed(), only=("2.1",))

    assert (trader()._plants["90001"].dispatch is not None, len(results.alarms)) == (True, 1)


def test_a_probes_32_bit_floats_are_the_values_that_were_sent(monkeypatch, tmp_path):
    wrap(monkeypatch, Ems, "holdings", lambda was, ems: was(ems) | {"baseline_hz": was(ems)["baseline_hz"] - 2e-6})

    assert simulated_run(tmp_path, probed(product="dreg"), only=("2.3",)).exit_status == 0


def test_the_tests_own_late_reply_is_not_the_undoings(trader, monkeypatch, tmp_path):
    def once_and_late(act, ems, name, _):
        if ems._plant.baseline_hz == 60:
            ems._loop.call_later(22, ems.reply, "reply.baseline_received")
            act(ems, name, False)

    monkeypatch.setattr("mtkit.links.iec61850.link.Iec61850Link.read_back", lambda *_: {})
    wrap(monkeypatch, Ems, "_carry_out", once_and_late)

    results = simulated_run(tmp_path, "dreg", only=("2.3",))

    assert (held(trader)["baseline_hz"] != 60, warned(results)) == (True, ["NOT CONFIRMED"])


@pytest.mark.parametrize(
    ("product", "kind", "theirs"),
    [
        ("dreg", "baseline", {"baseline_hz": 59.95}),
        ("spinning", "dispatch", {"dispatch": Dispatch(START + 60, START + 9000, 900)}),
        ("edreg", "edreg_command", {"dispatch": Dispatch(START + 60, START + 9000, 900)}),
    ],
)
@pytest.mark.parametrize("with_probe", [False, True])
def test_what_taipower_has_ordered_of_a_live_bid_code_since_is_left_alone(
    product, kind, theirs, with_probe, trader, monkeypatch, tmp_path
):
    async def drive(run):
        vars(trader()._plants["123"]).update(theirs)
        url = f"{trader()._client._server.url}/123" if product == "edreg" else ""
        run.ledger.save(Standing("123", kind, Text.plain("x"), 60, (60.01,), START + 600, url))
        await run.carry_out()

    monkeypatch.setattr("mtkit.links.iec61850.link.Iec61850Link.read_back", lambda *_: {})
    site = (probed if with_probe else site_with)(code=123, live=True, product=product)

    results = simulated_run(tmp_path, site, only=("1.3",), drive=drive)

    assert theirs.items() <= vars(trader()._plants["123"]).items()
    assert bool(results.alarms) is not (with_probe and kind == "baseline")


def test_after_a_kill_a_probe_that_never_showed_the_dispatch_does_not_clear_it(trader, monkeypatch, tmp_path):
    async def drive(run):
        trader()._plants["90001"].dispatch = Dispatch(START + 600, START + 900, 100)
        run.ledger.save(Standing("90001", "dispatch", Text.plain("x"), start=START + 600))
        await run.carry_out()

    monkeypatch.setattr(Ems, "holdings", lambda _: {"dispatch": False})

    results = simulated_run(tmp_path, probed(), only=("1.3",), drive=drive)

    assert (trader()._plants["90001"].dispatch, results.alarms) == (None, ())


def test_nothing_is_sent_that_cannot_be_put_on_record(monkeypatch, tmp_path):
    def full(*_):
        raise InputError(Text.plain("No space left on device"))

    monkeypatch.setattr(Ledger, "save", full)

    assert verdicts(simulated_run(tmp_path, only=("2.1",))) == {"2.1": "error"}
    assert "command" not in {entry["kind"] for entry in journal_of(tmp_path / "run")}


def test_the_record_is_the_endpoints_and_a_schedule_lapses(tmp_path):
    Ledger("localhost:102", tmp_path).save(Standing("90001", "schedule", Text.plain("x"), by_hand=True, lapses=50))

    assert Ledger("127.0.0.1:103", tmp_path).read(0) == []
    assert [len(Ledger("127.0.0.1:102", tmp_path).read(now)) for now in (0, 100, 0)] == [1, 0, 0]


@pytest.mark.parametrize(("edit", "told"), [(b"{", "then delete the file"), (None, "Upgrade mtkit")])
def test_a_record_of_format_1_opens_and_another_is_refused_in_words(edit, told, tmp_path):
    ledger, content = Ledger("h:1", tmp_path), (FORMAT_1 / "standing.json").read_bytes()
    ledger.path.mkdir(parents=True)
    (ledger.path / "90001-baseline.json").write_bytes(content)
    assert [(each.key, each.original) for each in ledger.read(0)] == [(("90001", "baseline"), 60)]
    (ledger.path / "90001-baseline.json").write_bytes(edit or content.replace(b'"format": 1', b'"format": 2'))

    with pytest.raises(InputError, match=told):
        ledger.read(0)


def test_a_renamed_record_is_refused_since_it_could_never_be_removed(tmp_path):
    ledger = Ledger("h:1", tmp_path)
    ledger.path.mkdir(parents=True)
    (ledger.path / "90001-baseline - Copy.json").write_bytes((FORMAT_1 / "standing.json").read_bytes())

    with pytest.raises(InputError, match=r"should be named 90001-baseline\.json"):
        ledger.read(0)

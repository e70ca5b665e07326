"""Table 7, items 4.1 to 4.6: what counts as a reply, and when silence fails."""

import pytest

from mtkit.checks.platform.sim.ems import Ems
from mtkit.links.iec61850.link import Iec61850Link
from tests.checks.platform.attended import Person, without_triggers
from tests.checks.platform.odd_traders import wrap
from tests.support import finding, simulated_run, verdicts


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


def test_a_reply_that_the_operator_sends_passes_and_the_question_goes_away(ems, tmp_path):
    person = Person(lambda _: ems().reply("reply.service_start"))

    results = simulated_run(tmp_path, drive=without_triggers(person), only=("4.1",))

    assert verdicts(results) == {"4.1": "pass"}
    assert results.ended - results.started < 20  # ten of them are the quiet time


@pytest.mark.parametrize(("typed", "verdict"), [("y", "fail"), ("s", "inconclusive"), (None, "inconclusive")])
def test_triggered_and_silent_fails_but_never_triggered_does_not(typed, verdict, tmp_path):
    results = simulated_run(tmp_path, drive=without_triggers(Person(lambda _: typed)), only=("4.2",))

    assert verdicts(results) == {"4.2": verdict}


def test_with_nobody_there_and_no_trigger_the_replies_are_inconclusive(tmp_path):
    results = simulated_run(tmp_path, drive=without_triggers(None), only=("4",))

    assert verdicts(results) == dict.fromkeys(["4.1", "4.2", "4.4"], "inconclusive") | {"4.3": "pass", "4.5": "pass"}


@pytest.mark.parametrize(("declared", "verdict"), [(True, "pass"), (False, "inconclusive")])
def test_an_ems_that_reports_the_finish_by_itself(declared, verdict, monkeypatch, tmp_path):
    reply = Ems.reply

    def also_finish(self, name):
        reply(self, name)
        if name == "reply.end_received":
            reply(self, "reply.execution_finished")

    monkeypatch.setattr(Ems, "reply", also_finish)

    results = simulated_run(tmp_path, drive=without_triggers(None, finishes_by_itself=declared), only=("2.2", "4.4"))

    assert verdicts(results)["4.4"] == verdict


@pytest.mark.parametrize(
    ("product", "faults", "words"),
    [
        ("supplemental", [], "none was due"),
        ("spinning", [], "none was due"),
        ("supplemental", ["swapped-end-replies"], "may be swapped"),
    ],
)
def test_a_dispatch_that_was_cancelled_before_it_began_shows_no_finish(product, faults, words, tmp_path):
    drive = without_triggers(None, finishes_by_itself=True)

    results = simulated_run(tmp_path, product, faults=faults, drive=drive, only=("2.1", "4.4"))

    assert verdicts(results)["4.4"] == "inconclusive"
    assert words in finding(results, "4.4").summary.en

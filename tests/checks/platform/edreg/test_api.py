"""The platform's side of the API without permission to command, and under a flood."""

from mtkit.links.http import server
from tests.checks.platform.edreg.runs import CALLBACKS, TODAY, calling
from tests.support import journal_of, verdicts


def test_without_permission_the_schedule_moves_nothing_and_the_callback_is_not_called(tmp_path):
    async def script(request):
        await request("POST", CALLBACKS, json={"bidCode": 90001, "url": "http://127.0.0.1:9/"})
        slots = (await request("GET", f"{TODAY}?date=2026-03-10")).json()["slots"]
        assert [slot["capacity"] for slot in slots] == [0] * 96

    results = calling(tmp_path, script, allowed=False, only=("2.4", "4.7", "4.9"))

    assert verdicts(results) == {"2.4": "inconclusive", "4.7": "pass", "4.9": "pass"}
    assert not [entry for entry in journal_of(tmp_path / "run") if entry["kind"] in ("command", "callback")]


def test_a_flood_is_turned_away_and_does_not_fill_the_journal(monkeypatch, tmp_path):
    monkeypatch.setattr(server, "REQUESTS_PER_MINUTE", 3)

    async def script(request):
        assert [(await request("GET", "/x")).status_code for _ in range(6)] == [404] * 3 + [429] * 3

    calling(tmp_path, script, only=("4.9",))

    assert sum(entry["kind"] == "call" for entry in journal_of(tmp_path / "run")) == 4

"""What the platform's side of the API answers, request by request, on the simulated clock."""

import asyncio
import json
import os
from dataclasses import replace
from datetime import datetime

import httpx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mtkit.base.errors import InputError
from mtkit.checks.platform.edreg.contract import load_contract
from mtkit.checks.platform.site import Triggers
from mtkit.links.http import server
from mtkit.links.http.shapes import ShapeError
from mtkit.runner.live import make_plan
from tests.support import finding, journal_of, simulated_run, verdicts

TODAY, AWARD = "/edreg/v1/bids/90001/schedule", "/edreg/v1/bids/90001/awarded-schedule"
CALLBACKS = "/edreg/v1/callbacks"


def calling(tmp_path, script, *, allowed=True, only=("4.7", "4.8", "4.9"), **keywords):
    """A run in which nobody but `script(client)` calls the API. It is awaited a second in."""

    async def drive(run):
        loaded = run.plan.loaded
        site = loaded.site.model_copy(update={"triggers": Triggers()})
        run.plan, run.commands_allowed = make_plan(replace(loaded, site=site), run.plan.options), allowed
        headers = {"Authorization": f"Bearer {os.environ[site.api.token_env]}"}
        with httpx.Client(
            base_url=f"http://127.0.0.1:{site.api.port}", headers=headers, trust_env=False, timeout=60
        ) as client:
            running = asyncio.create_task(run.carry_out())
            await asyncio.sleep(1)
            try:
                await script(lambda *a, **k: asyncio.to_thread(client.request, *a, **k))
            finally:
                await running

    return simulated_run(tmp_path, "edreg", drive=drive, only=only, **keywords)


WRONG_REQUESTS = [
    ("GET", f"{TODAY}?date=2026-03-10", {"headers": {"Authorization": "Bearer guess"}}, 401, "token"),
    ("GET", f"{TODAY}?date=2026-03-09", {}, 422, "2026-03-10"),
    ("GET", f"{TODAY}?date=10.3.2026", {}, 400, 'query.date must be like "2026-03-10"'),
    ("GET", TODAY, {}, 400, "query.date is missing"),
    ("POST", TODAY, {}, 405, "GET"),
    ("GET", "/edreg/v1/bids/90002/schedule?date=2026-03-10", {}, 404, "90002"),
    ("GET", "/openapi.json", {}, 404, "path"),
    ("POST", CALLBACKS, {"content": b"[" * 60_000}, 400, "not JSON"),
    ("POST", CALLBACKS, {"content": b" " * 70_000}, 413, "65,536"),
    ("POST", CALLBACKS, {"json": {"bidCode": "90001", "url": "http://127.0.0.1/"}}, 400, "body.bidCode"),
    ("POST", CALLBACKS, {"json": {"bidCode": 90001, "url": "http://127.0.0.1@127.0.0.2/"}}, 422, "callback_hosts"),
    ("POST", CALLBACKS, {"json": {"bidCode": 90001, "url": "file://127.0.0.1/x"}}, 422, "http"),
    (
        "POST",
        "/edreg/v1/replies",
        {"json": {"bidCode": 90001, "commandId": "1", "capacity": 1, "startTime": "2026-03-10T10:00+08:00"}},
        409,
        "no command",
    ),
]


def test_each_wrong_request_gets_a_precise_answer_and_counts_for_nothing(tmp_path):
    async def script(request):
        for method, path, options, status, words in WRONG_REQUESTS:
            response = await request(method, path, **options)
            assert (response.status_code, words in response.json()["error"]) == (status, True), path

    results = calling(tmp_path, script)

    assert verdicts(results) == {"4.7": "fail", "4.8": "inconclusive", "4.9": "fail"}
    assert "got 422" in " ".join(text.en for text in finding(results, "4.9").details)
    calls = [entry for entry in journal_of(tmp_path / "run") if entry["kind"] == "call"]
    assert [call["status"] for call in calls] == [status for *_, status, _ in WRONG_REQUESTS]


def test_the_days_turn_at_midnight_in_taipei(tmp_path):
    async def script(request):
        assert (await request("GET", f"{AWARD}?date=2026-03-11")).json()["slots"][95][
            "startTime"
        ] == "2026-03-11T23:45:00+08:00"
        awarded = (await request("GET", f"{AWARD}?date=2026-03-11")).json()
        await asyncio.sleep(20)
        assert (await request("GET", f"{TODAY}?date=2026-03-10")).status_code == 422
        assert (await request("GET", f"{TODAY}?date=2026-03-11")).json() == awarded

    start = datetime.fromisoformat("2026-03-10T23:59:50+08:00").timestamp()
    assert verdicts(calling(tmp_path, script, start=start, only=("4.8", "4.9"))) == {"4.8": "pass", "4.9": "pass"}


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


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('auth = { scheme = "none" }', "line 1: auth: The API always wants its token"),
        ('time_format = "%H:%M"', "line 1: time_format"),
        ('[reply]\nmethod = "POST"\npath = "/r"\nrequest = { a = "{bid}", b = "{start}" }', 'must carry "{capacity}"'),
        ('[fetch_today]\nmethod = "GET"\npath = "/{bid}"\nresponse = { p = "{capacity}" }', "line 4.*needs a list"),
        ('[fetch_today]\nmethod = "GET"\npath = "/{bid}"\nresponse = ["{capasity}"]', 'Did you mean "capacity"'),
    ],
)
def test_a_contract_that_cannot_work_is_refused_with_its_place(text, words, tmp_path):
    (tmp_path / "api.toml").write_text(text, encoding="utf-8")

    with pytest.raises(InputError, match=words):
        load_contract(tmp_path / "api.toml")


JSON_LEAVES = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.lists(st.integers())


@given(
    st.fixed_dictionaries({}, optional=dict.fromkeys(["bidCode", "commandId", "capacity", "startTime"], JSON_LEAVES))
)
def test_any_reply_body_is_either_read_whole_or_refused_in_words(body):
    contract = load_contract(None)
    try:
        values = contract.values_in_body(contract.reply.request, json.dumps(body).encode())
    except ShapeError as error:
        assert error.problem.en.startswith("body.")
    else:
        assert values.keys() == {"bid", "command_id", "capacity", "start"}

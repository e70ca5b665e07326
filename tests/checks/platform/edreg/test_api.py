"""The platform's side of the API without permission to command, and under a flood."""

import asyncio
import json

import httpx
from openapi_spec_validator import validate

from mtkit.links.http import server
from tests.checks.platform.edreg.runs import CALLBACKS, TODAY, calling
from tests.support import finding, journal_of, mtkit, verdicts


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


def test_without_a_credential_only_the_endpoints_host_is_answered_and_the_old_routes_keep_their_token(tmp_path):
    ids, path, nothing = {"qseId": 12345678, "groupId": 90001}, "/as/api/charge/current/ere", {"Authorization": ""}

    async def script(request):
        url = (await request("GET", f"{TODAY}?date=2026-03-10", headers=nothing)).url.copy_with(raw_path=path.encode())
        with httpx.Client(transport=httpx.HTTPTransport(local_address="127.0.0.2"), trust_env=False) as stranger:
            await asyncio.to_thread(stranger.post, url, json=ids, headers={"X-Forwarded-For": "127.0.0.1"})
        await request("POST", path, json=ids | {"qseId": 1}, headers=nothing)

    results = calling(tmp_path, script, only=("4.9",))

    assert [entry["status"] for entry in journal_of(tmp_path / "run") if entry["kind"] == "call"] == [401, 403, 404]
    assert verdicts(results) == {"4.9": "fail"}
    assert "it came from 127.0.0.2" in " ".join(text.en for text in finding(results, "4.9").details)


def test_the_exported_document_is_the_observed_api(tmp_path):
    document = json.loads(mtkit("openapi", cwd=tmp_path).stdout)

    validate(document)
    register = document["paths"]["/as/api/callback/register/ere"]["post"]
    assert (document["security"], register["x-mtkit-assumed"]) == ([], ["method", "request.url"])
    assert list(register["callbacks"]["command"]) == ["{$request.body#/url}/action/charge/ere"]

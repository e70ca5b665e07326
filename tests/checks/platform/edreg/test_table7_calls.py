"""Table 7, items 4.7 to 4.9: which calls count, request by request, on the simulated clock."""

import asyncio
from datetime import datetime

from tests.checks.platform.edreg.runs import AWARD, CALLBACKS, TODAY, calling
from tests.support import finding, journal_of, verdicts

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

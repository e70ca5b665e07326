"""The API from which a cloud system fetches its plants' link addresses."""

import asyncio

import httpx

from tests.checks.dreams.runs import finding, run, site, told


def test_the_look_up_answers_the_right_token_only_and_keeps_it_out_of_the_evidence(tmp_path, monkeypatch):
    monkeypatch.setenv("MTKIT_DEMO_TOKEN", "s3cret-token")
    answers = []

    def call(port):
        with httpx.Client(base_url=f"http://127.0.0.1:{port}/api/plants/plantMeterNo/", trust_env=False) as client:
            for number, token in [("01234567890", "s3cret-token"), ("01234567890", "錯"), ("999", "s3cret-token")]:
                answers.append(client.get(number, params={"token": token}))

    async def drive(run):
        async def work():
            await run.start_services()
            await asyncio.to_thread(call, run.plan.loaded.site.lookup.port)
            await run.connect()
            await run.take(run.plan.step("4", "link"))

        await run.carry_out(work)

    results = run(tmp_path, site(meter_no="01-23-4567-89-0", name="一廠"), only="1-1", drive=drive)

    assert [answer.status_code for answer in answers] == [200, 401, 404]
    assert answers[0].json() == [{"plantNo": "01234567890", "plantName": "一廠", "dnp3Address": 4}]
    assert "HTTP 401" in told(finding(results, "1-1"))
    assert not any(b"s3cret" in path.read_bytes() for path in (tmp_path / "run").rglob("*") if path.is_file())

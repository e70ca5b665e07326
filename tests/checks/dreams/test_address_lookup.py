"""The API from which a cloud system fetches its plants' link addresses."""

import asyncio
import contextlib
import ssl

import httpx
import pytest
import trustme

from tests.checks.dreams.runs import finding, run, site, told, write
from tests.support import free_port, mtkit


def calling_first(call):
    async def drive(run):
        async def work():
            await run.start_services()
            await asyncio.to_thread(call, run.plan.loaded.site.lookup.port)
            await run.connect()
            await run.take(run.plan.step("4", "link"))

        await run.carry_out(work)

    return drive


def test_the_look_up_answers_the_right_token_only_and_keeps_it_out_of_the_evidence(tmp_path, monkeypatch):
    monkeypatch.setenv("MTKIT_DEMO_TOKEN", "s3cret-token")
    answers = []

    def call(port):
        with httpx.Client(base_url=f"http://127.0.0.1:{port}/api/plants/plantMeterNo/", trust_env=False) as client:
            for number, token in [("01234567890", "s3cret-token"), ("01234567890", "錯"), ("999", "s3cret-token")]:
                answers.append(client.get(number, params={"token": token}))

    results = run(tmp_path, site(meter_no="01-23-4567-89-0", name="一廠"), only="1-1", drive=calling_first(call))

    assert [answer.status_code for answer in answers] == [200, 401, 404]
    assert answers[0].json() == [{"plantNo": "01234567890", "plantName": "一廠", "dnp3Address": 4}]
    assert "HTTP 401" in told(finding(results, "1-1"))
    assert not any(b"s3cret" in path.read_bytes() for path in (tmp_path / "run").rglob("*") if path.is_file())


def over_https(folder):
    authority = trustme.CA()
    issued = authority.issue_cert("127.0.0.1")
    issued.cert_chain_pems[0].write_to_path(folder / "host.pem")
    issued.private_key_pem.write_to_path(folder / "host.key")
    files = {"certificate": str(folder / "host.pem"), "key": str(folder / "host.key")}
    trust = ssl.create_default_context(cadata=authority.cert_pem.bytes().decode())
    return site(meter_no="01234567890", top={"lookup": files}), trust


@pytest.mark.parametrize("scheme", ["https", "http"])
def test_with_a_certificate_it_is_served_over_https_alone(scheme, tmp_path, monkeypatch):
    async def silent(_):
        pass

    monkeypatch.setenv("MTKIT_DEMO_TOKEN", "token")
    monkeypatch.setattr("mtkit.checks.dreams.sim.simulator.System._look_up", silent)
    (described, trust), rows = over_https(tmp_path), []

    def call(port):
        url = f"{scheme}://127.0.0.1:{port}/api/plants/plantMeterNo/01234567890?token=token"
        with contextlib.suppress(httpx.TransportError):
            rows.extend(httpx.get(url, verify=trust, trust_env=False).json())

    found = finding(run(tmp_path, described, only="1-1", drive=calling_first(call)), "1-1")

    assert [row["dnp3Address"] for row in rows] == ([4] if scheme == "https" else [])
    assert ("No look-up came over HTTPS" in told(found)) == (scheme == "http")
    assert not any(b"PRIVATE KEY" in path.read_bytes() for path in (tmp_path / "run").rglob("*") if path.is_file())


def test_the_simulator_looks_up_over_https_too(tmp_path):
    results = run(tmp_path, over_https(tmp_path)[0], only="1-1 sizes", window_s=30)

    assert finding(results, "1-1").measured["look_ups"] == 1


@pytest.mark.parametrize(
    ("lines", "named"), [('key = "site.toml"', "`certificate`"), ('certificate = "no.pem"\nkey = "no.pem"', "no.pem")]
)
def test_a_certificate_that_will_not_do_is_refused_before_the_run(lines, named, tmp_path):
    done = mtkit("check", write(tmp_path, f'meter_no = "1"\n[lookup]\n{lines}\n', free_port()), cwd=tmp_path)

    assert done.returncode == 2 and named in done.stderr and "Traceback" not in done.stderr

"""A capture added to the official day: on the page, and afterwards with `mtkit judge`."""

import hashlib
import json
import shutil
import signal
from contextlib import closing
from http.client import HTTPConnection

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from tests.checks.dreams.runs import port_of, run, site, write
from tests.checks.platform.edreg.test_overheard import call
from tests.links.captures.wire import pcap
from tests.support import by_id, journal_of, mtkit, write_site
from tests.web.browser import chromium, picture, served
from tests.web.visitor import visiting

pytestmark = pytest.mark.real_time

ONLY = ("--only", "1-1,2-2,3-2,3-4,3-7")
ATTESTED = {"1-1": "pass", "2-2": "pass", "3-2": "fail", "3-7": "pass"}


@pytest.fixture
def capture(tmp_path):
    """Of a plant with wrong dead bands, which is sent a power factor and no Vpset."""
    run(tmp_path, site(others=0), faults=["wrong-defaults"], only="1-1 2-2 3-2")
    (tmp_path / "own.toml").write_text("[settings]\nread_back_s = { value = 20 }\n", "utf-8")
    write(tmp_path, 'profile = "own.toml"\n', port_of(tmp_path / "run"))
    return (tmp_path / "run" / "dnp3.pcap").rename(tmp_path / "day.pcap")


def test_another_run_takes_none(capture, tmp_path):
    done = mtkit("judge", "run", "--capture", capture, cwd=tmp_path)

    assert done.returncode == 2 and "--official" in done.stderr


def test_the_attested_outcomes_decide_and_each_disagreement_is_on_page_one(capture, tmp_path):
    with visiting(tmp_path, "checklist", "site.toml", "--official", *ONLY, "--out", "day") as visitor:
        for check, verdict in ATTESTED.items():
            visitor.do("attest", subject="4", check=check, verdict=verdict)
        refused = visitor.client.post(
            "/do/capture", params=visitor.client.params.set("filename", "a.txt"), content=b"text"
        )
        assert (refused.status_code, refused.text[:6]) == (422, "a.txt:")
        elsewhere = visitor.client.params.merge({"filename": "a.pcap", "host": "127.0.0.9"})
        refused = visitor.client.post(
            "/do/capture", params=elsewhere, content=capture.read_bytes(), headers={"Accept": "text/html"}
        )
        assert """give "The endpoint's address in it";""" in refused.text
        with closing(HTTPConnection("127.0.0.1", visitor.client.base_url.port)) as own:
            own.request("POST", f"/do/capture?{visitor.client.params}", headers={"Content-Length": str(2**30 + 1)})
            assert own.getresponse().status == 413
        visitor.do("finish")
        visitor.wait_for("3 passed")
    for name in ("site.toml", "own.toml"):
        (tmp_path / name).unlink()

    assert mtkit("judge", "day", "--capture", capture, "--host", "127.0.0.9", cwd=tmp_path).returncode == 2
    assert not (tmp_path / "day" / "captures").exists()
    done = mtkit("judge", "day", "--capture", capture, cwd=tmp_path)

    stored = json.loads((tmp_path / "day" / "results.json").read_bytes())
    assert {each["id"]: (each["verdict"], each["in_captures"][0]["verdict"]) for each in stored["results"]} == {
        "1-1": ("pass", "pass"),
        "2-2": ("pass", "fail"),
        "3-2": ("fail", "pass"),
        "3-4": ("inconclusive", "inconclusive"),
        "3-7": ("pass", "inconclusive"),
    }
    assert (done.returncode, len(stored["disagreements"]), "captured" in stored) == (1, 2, False)
    first, *others = (
        " ".join(page.extract_text().split()) for page in PdfReader(tmp_path / "day" / "report.pdf").pages
    )
    for said in (first, " ".join(done.stdout.split())):
        assert "2-2 (4): attested PASS, but FAIL" in said and "3-2 (4): attested FAIL, but PASS" in said
        assert "not from the day of this run" in said + " ".join(done.stderr.split())
    assert "direct operate, g41v2" in " ".join(others)
    assert mtkit("verify", "day", cwd=tmp_path).returncode == 0
    with (tmp_path / "day" / "captures" / "1" / "journal.jsonl").open("ab") as journal:
        journal.write(b"\n")
    assert mtkit("verify", "day", cwd=tmp_path).returncode == 1


def test_the_page_shows_the_command_takes_the_file_and_does_not_keep_it(capture, tmp_path):
    capture.write_bytes(capture.read_bytes() + b"a secret")
    flags = ("--official", "--operator", "op", "--lang", "zh-TW", *ONLY, "--out", "day")
    with chromium() as browser, served(tmp_path, "checklist", "site.toml", *flags) as (process, url):
        page = browser.new_page()
        page.goto(url)
        expect(page.locator("code.command")).to_contain_text(f'-f "tcp port {port_of(tmp_path / "run")}"')
        page.locator("[data-check='2-2'] button[value=pass]").click()
        page.locator("form[action='do/capture'] [type=file]").set_input_files(capture)
        page.locator("form[action='do/capture'] button").click()
        expect(page.locator("#captures")).to_contain_text(hashlib.sha256(capture.read_bytes()).hexdigest())
        expect(page.locator("[data-check='2-2'] .seen.reminder")).to_be_visible()
        picture(page, "capture", full_page=True)
        process.send_signal(signal.SIGINT)
        process.wait(timeout=120)

    assert not any(b"a secret" in path.read_bytes() for path in (tmp_path / "day").rglob("*") if path.is_file())
    assert mtkit("verify", "day", cwd=tmp_path).returncode == 0


def test_a_platform_run_finds_its_points_in_the_stored_profile(tmp_path):
    mtkit("demo", "--protocol", "dnp3", "--only", "2.1,4.3", "--out", "demo", cwd=tmp_path)
    port = journal_of(tmp_path / "demo")[0]["site"]["endpoint"]["port"]
    described = write_site(tmp_path, port, endpoint='protocol = "dnp3"')
    with visiting(tmp_path, "checklist", described, "--official", "--only", "2.1,4.3", "--out", "day") as visitor:
        assert f"icmp or tcp port {port}" in visitor.client.get("/").text
        visitor.do("attest", subject="90001", check="4.3", verdict="fail")
        visitor.do("finish")
        visitor.wait_for("1 failed")

    done = mtkit("judge", "day", "--capture", "demo/dnp3.pcap", "--json", cwd=tmp_path)

    assert (by_id(done)["4.3"]["verdict"], by_id(done)["4.3"]["in_captures"][0]["verdict"]) == ("fail", "pass")
    assert len(json.loads(done.stdout)["disagreements"]) == 1


@pytest.mark.parametrize("named_by", ["api", "bid"])
def test_the_api_is_read_by_the_contract_that_the_run_keeps(named_by, tmp_path):
    home, naming = tmp_path / "home", 'profile = "own.toml"'
    home.mkdir()
    (home / "own.toml").write_text('[api.register_callback]\npath = "/own/register"\n', "utf-8")
    described = write_site(home, 102, "edreg", **{"more": f"[api]\n{naming}"} if named_by == "api" else {"bid": naming})
    first, second = (pcap(call(at, "/own/register", {"url": "http://127.0.0.1:9000"})) for at in (0, 60))
    (tmp_path / "api.pcap").write_bytes(second)
    with visiting(tmp_path, "checklist", described, "--official", "--only", "4.7", "--out", "day") as visitor:
        params = visitor.client.params.set("filename", "api.pcap")
        sent = visitor.client.post("/do/capture", params=params, content=first)
        assert sent.status_code == 204, sent.text
        visitor.do("finish")
        visitor.wait_for("run.zip")
    shutil.rmtree(home)
    (tmp_path / "own.toml").write_text('[api.register_callback]\npath = "/another"\n', "utf-8")

    done = mtkit("judge", "day", "--capture", "api.pcap", "--json", cwd=tmp_path)

    assert [each["verdict"] for each in by_id(done)["4.7"]["in_captures"]] == ["pass", "pass"]

"""The site file, the commands around it, the look-up API, the attested items and the page."""

import asyncio
import hashlib
import json
import socket

import httpx
import pytest

from mtkit.base.errors import InputError
from mtkit.record.entries import Options
from mtkit.runner.live import make_plan
from mtkit.suite.installed import load_site
from tests.checks.dreams.runs import MINIMAL, finding, run, site, told
from tests.support import by_id, free_port, journal_of, mtkit
from tests.web.test_checklist_rules import visiting


def write(folder, more="", port=20000):
    (folder / "site.toml").write_text(MINIMAL.format(port=port) + more, "utf-8")
    return folder / "site.toml"


def test_the_minimal_file_is_a_gateway_with_every_item_that_is_not_a_clouds(tmp_path):
    selected = make_plan(load_site(write(tmp_path)), Options()).check_ids()

    assert selected["scans"] == ["7-1", "7-2"]
    assert len(selected["4"]) == 25
    assert not {"1-2", "6-1", "6-2", "buffer", "out-of-range"} & set(selected["4"])


def test_naming_a_check_requests_it(tmp_path):
    loaded = load_site(write(tmp_path, '[[plant]]\naddress = 5\nkind = "renewable"'))

    selected = make_plan(loaded, Options(only=("buffer", "out-of-range"))).check_ids()

    assert selected == {"4": ["buffer", "out-of-range"], "5": ["buffer"], "scans": []}


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ('[[plant]]\naddress = 3\nkind = "storage"', "line 13.*already the master's"),
        ('[[plant]]\naddress = 4\nkind = "storage"', "line 13.*another plant's"),
        ('[[plant]]\naddress = 5\nkind = "solar"', "renewable, storage"),
        ('[triggers]\nsystem_off = { run = ["x"] }', "both system_off and system_on"),
        ("normal = { vpset = 100 }", "outside the range"),
        ('[[scan]]\nitem = "7-1"\nreport = "x"\nclean = true', "attested_by"),
        ('profile = "twice.toml"', "both have index 7"),
    ],
)
def test_a_mistake_is_named(more, message, tmp_path):
    (tmp_path / "twice.toml").write_text("[signals]\ntime.address = 7\n", "utf-8")
    with pytest.raises(InputError, match=message):
        load_site(write(tmp_path, more))


def test_init_and_profile_write_files_that_load(tmp_path):
    flags = ["--suite", "dreams", "--product", "storage", "--lang", "zh-TW"]
    assert mtkit("init", *flags, "--address", "1，2", "--master-address", "100", cwd=tmp_path).returncode == 0
    assert mtkit("profile", "own.toml", *flags, cwd=tmp_path).returncode == 0
    path = tmp_path / "site.toml"
    path.write_text(path.read_text("utf-8").replace("address = 2\n", 'address = 2\nprofile = "own.toml"\n'), "utf-8")

    first, second = load_site(path).subjects

    assert (first.id, second.id) == ("1", "2") and first.protected and second.protected
    assert first.profile.signals == second.profile.signals and second.profile.name == "storage-5+own"


@pytest.mark.parametrize(("listens", "cause"), [(False, "closed_port"), (True, "silent")])
def test_an_endpoint_out_of_reach_is_one_cause(listens, cause, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        path = write(
            tmp_path, '[[plant]]\naddress = 5\nkind = "storage"', mute.getsockname()[1] if listens else free_port()
        )
        path.write_text(path.read_text("utf-8").replace("[endpoint]", "[endpoint]\ntimeout_s = 0.2"), "utf-8")
        done = mtkit("check", path, "--skip", "7", "--allow-commands", "--json", cwd=tmp_path)

    assert done.returncode == 3
    assert {(each["verdict"], each["cause"]) for each in json.loads(done.stdout)["results"]} == {
        ("inconclusive", cause)
    }


def test_a_scan_passes_on_a_persons_word_with_its_report(tmp_path):
    (tmp_path / "scan.pdf").write_bytes(b"%PDF the report")
    scan = '[[scan]]\nitem = "{}"\nreport = "scan.pdf"\n'
    signed = scan + 'clean = {}\nattested_by = "operator-1"\n'

    def outcome(more):
        return by_id(mtkit("check", write(tmp_path, more, free_port()), "--only", "7", "--json", cwd=tmp_path))

    attested, unattested = (
        outcome(signed.format("7-1", "true") + signed.format("7-2", "false")),
        outcome(scan.format("7-1")),
    )

    assert [result["verdict"] for result in attested.values()] == ["pass", "fail"]
    assert "operator-1" in attested["7-1"]["attestations"][0]
    assert hashlib.sha256(b"%PDF the report").hexdigest() in attested["7-1"]["details"][0]
    assert [result["verdict"] for result in unattested.values()] == ["inconclusive"] * 2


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


@pytest.mark.real_time
def test_the_page_shows_the_commands_and_sends_them_once_agreed(tmp_path):
    with visiting(tmp_path, "demo", "--suite", "dreams", "--checklist", "--only", "3-8", "--out", "run") as visitor:
        visitor.wait_for("marked controllable")
        visitor.wait_for(r"Active power \(kW\)")
        visitor.do("run", subject="4", step="set_band")
        visitor.answer("dead band of active power. to 250", choice="y")
        visitor.wait_for("= 250 reads back")

    assert [entry["value"] for entry in journal_of(tmp_path / "run") if entry["kind"] == "command"] == [250, 200]

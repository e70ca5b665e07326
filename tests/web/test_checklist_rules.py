"""The page's guards and promises, over plain HTTP."""

import time

import pytest

from tests.peers.processes import libiec61850_trader
from tests.support import free_port, journal_of, mtkit, write_site
from tests.web.visitor import visiting

pytestmark = pytest.mark.real_time

DISPATCH = {"subject": "90001", "step": "dispatch"}


def test_it_wants_its_token_host_and_origin_and_limits_uploads(tmp_path):
    with visiting(tmp_path, "checklist", write_site(tmp_path, free_port()), "--out", "run") as visitor:
        client, note = visitor.client, {"kind": "note", "text": "x"}
        assert client.base_url.host == "127.0.0.1"
        for path in ("/", "/parts", "/page.js", "/report.pdf", "/run.zip"):
            assert client.get(path, params={"token": "guess"}).status_code == 403
        assert client.get("/", headers={"Host": "rebound.example"}).status_code == 403
        assert client.post("/do/remark", data=note, headers={"Origin": "http://other.example"}).status_code == 403
        assert client.post("/do/remark", data=note | {"text": "x" * 70_000}).status_code == 413
        assert client.post("/do/attach", content=bytes(25 * 2**20 + 1)).status_code == 413
        assert visitor.do("attest", subject="90001", check="2.1", verdict="pass").status_code == 422
        assert visitor.do("_signed").status_code == 422
        assert "default-src 'self'" in client.get("/").headers["Content-Security-Policy"]
        assert "Another mtkit process" in mtkit("checklist", "--resume", "run", cwd=tmp_path).stderr

    assert not {"note", "attachment", "attested"} & {entry["kind"] for entry in journal_of(tmp_path / "run")}


def test_a_step_that_is_repeated_does_not_show_its_earlier_pass(tmp_path):
    with libiec61850_trader("supplemental") as trader:
        site = write_site(tmp_path, trader.port)
        with visiting(tmp_path, "checklist", site, "--only", "1.2,1.3,4.1", "--out", "run") as visitor:
            visitor.wait_for("1 of 3 decided")
            visitor.do("run", subject="90001", step="telemetry")
            visitor.wait_for("0 of 3 decided")


def test_the_stop_button_ends_a_dispatch_and_a_kill_is_shouted_on_resume(tmp_path):
    with libiec61850_trader("supplemental", "silent-reply") as trader:
        site = write_site(tmp_path, trader.port)
        with visiting(tmp_path, "checklist", site, "--out", "run") as visitor:
            visitor.do("run", **DISPATCH)
            visitor.answer("Send this", choice="y")
            trader.wait_for(point="SUPGAPC02.SPCSO1", value=True)
            visitor.do("halt")
            trader.wait_for(point="SUPGAPC03.SPCSO1", value=True)
            visitor.wait_for("<b>59:")  # the hour goes on
            visitor.do("run", **DISPATCH)
            visitor.answer("Send this", choice="y")
            visitor.wait_for("In progress")
            while sum(entry["kind"] == "change" for entry in journal_of(tmp_path / "run")) < 2:
                time.sleep(0.1)

        write_site(tmp_path, trader.port, bid="live = true")
        assert "not the one that the run began with" in mtkit("checklist", site, "--resume", "run", cwd=tmp_path).stderr
        with visiting(tmp_path, "checklist", "--resume", "run") as visitor:
            alarm = visitor.wait_for(r'NOT RESTORED at 90001: a test dispatch.*?name="id" value="(\d+)"')
            visitor.do("restored", id=alarm[1])
            assert "NOT RESTORED" not in visitor.client.get("/parts").text


def test_values_that_were_shown_are_not_asked_for_and_the_repeat_hides_them(tmp_path):
    with libiec61850_trader("supplemental", "no-readback") as trader:
        site = write_site(tmp_path, trader.port)
        with visiting(tmp_path, "checklist", site, "--only", "2.1") as visitor:
            visitor.do("run", **DISPATCH)
            visitor.answer(r"AnOut1\): 0\.", choice="y")
            visitor.wait_for(r"Every step.*INCONCLUSIVE")
            visitor.do("run", **DISPATCH)
            assert "AnOut1" not in visitor.answer("not shown", choice="y")
            visitor.answer("What capacity", value="0.99")
            visitor.answer("What service start time", choice="s")
            visitor.wait_for(r"Every step.*FAIL")

            assert "measured failure" in visitor.do("skip", **DISPATCH, reason="looks fine").text


def test_a_trader_that_starts_after_the_page_is_found(tmp_path):
    port = free_port()
    with visiting(tmp_path, "checklist", write_site(tmp_path, port), "--only", "1.3,4.1") as visitor:
        visitor.wait_for("Nothing is listening")
        with libiec61850_trader("supplemental", port=port):
            visitor.wait_for("Link up")
            visitor.do("run", subject="90001", step="telemetry")
            visitor.wait_for("All 15 parameters")


def test_the_demo_runs_its_hour_on_the_page(tmp_path):
    with visiting(tmp_path, "demo", "--checklist", "--only", "1.2,1.4,1.5,4.1") as visitor:
        visitor.do("run", subject="90001", step="service_start")
        visitor.answer("Run the trigger", choice="y")
        visitor.wait_for("The meter agrees with the AMI")
        assert "display" not in visitor.client.get("/parts").json()["status"]  # 1.4 needs no reading any more
        visitor.do("finish")

        visitor.wait_for("4 passed")
        assert visitor.client.get("/report.pdf").content.startswith(b"%PDF")


def test_a_remedy_names_the_pages_own_control_and_the_report_the_command(tmp_path):
    with libiec61850_trader("dreg") as trader:
        flags = ("--only", "1.5", "--window", "1s", "--out", "run")
        with visiting(
            tmp_path, "checklist", write_site(tmp_path, trader.port, "dreg"), *flags, until="upload it under"
        ) as visitor:
            assert "--ami" not in visitor.wait_for("upload it under .{1,6}AMI file").string
            visitor.do("finish")
            visitor.wait_for("run.zip")

    assert "mtkit judge RUN --ami FILE" in (tmp_path / "run" / "results.json").read_text("utf-8")

"""Whole days on the page, in Chromium, against a trader on libiec61850."""

import json
import signal
import subprocess
import zipfile

import pytest
from open61850.mms import MmsClient, ObjectName, operate, rcb
from playwright.sync_api import expect

from tests.faults.runs import posix_only
from tests.peers.processes import libiec61850_trader
from tests.support import journal_of, mtkit, need_program, write_site
from tests.web.browser import chromium, picture, served

pytestmark = [pytest.mark.real_time, posix_only]

START = ("SUPGAPC02.SPCSO1", True)
NAME = "值班 <b>A</b>"


def card(page, step):
    return page.locator(f"[data-step={step}]")


def verdict(page, check):
    return page.locator(f"[data-check='{check}'] .verdict").first


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def test_a_supplemental_day_with_a_failure_a_fix_a_repeat_a_kill_and_a_resume(tmp_path):
    need_program("pdftotext")
    with chromium() as browser:
        page = browser.new_page()
        with libiec61850_trader("supplemental", "capacity-scale") as flawed:
            site = write_site(tmp_path, flawed.port)
            with served(tmp_path, "checklist", site, "--out", "run") as (_, url):
                page.goto(url)
                prepare(page)
                fail_the_dispatch(page, browser.new_page(), url)
                assert flawed.controls().count(START) == 1

                with libiec61850_trader("supplemental", port=flawed.port):  # the fix
                    expect(page.get_by_text("the link dropped")).to_be_visible()
                    expect(page.get_by_text("Link up")).to_be_visible()
                    press(card(page, "dispatch"), "Repeat")
                    press(page, "Send")
                    expect(card(page, "dispatch").locator(".attempts li").last).to_contain_text("2.1 ✓ PASS")
                    picture(page, "repeated", full_page=True)
            expect(page.locator("#message")).to_contain_text("--resume")  # it was killed

        with (
            libiec61850_trader("supplemental", port=flawed.port, triggers=tmp_path) as trader,
            served(tmp_path, "checklist", "--resume", "run") as (process, url),
        ):
            page.goto(url)
            expect(card(page, "dispatch").locator(".attempts li").first).to_contain_text("2.1 ✕ FAIL")
            expect(page.get_by_label("Operator")).to_have_value(NAME)
            take_the_rest(page, tmp_path)
            download(page, tmp_path)
            process.send_signal(signal.SIGINT)
            assert process.wait(timeout=120) in (1, 3)  # a record may have fallen due while the trader was restarted
            assert START not in trader.controls()

    results = {each["id"]: each for each in json.loads((tmp_path / "run" / "results.json").read_bytes())["results"]}
    assert {results[check]["verdict"] for check in ("1.3", "1.4", "2.1", "2.2", "3.1", "4.1", "4.3", "4.4", "4.5")} == {
        "pass"
    }
    assert "EMS button broken" in results["4.2"]["summary"]
    assert any("not observed" in text for text in results["1.2"]["details"])
    text = subprocess.run(["pdftotext", tmp_path / "report.pdf", "-"], capture_output=True, encoding="utf-8").stdout
    assert "<script>alert(1)</script>" in text
    zipfile.ZipFile(tmp_path / "run.zip").extractall(tmp_path / "unzipped")
    assert mtkit("verify", tmp_path / "unzipped" / "run", cwd=tmp_path).returncode == 0


def prepare(page):
    page.locator("#tick-address").click()
    expect(page.locator("#message")).to_contain_text("operator's name")
    expect(page.locator("#tick-address")).not_to_be_checked()
    page.get_by_label("Operator").fill(NAME)
    page.keyboard.press("Enter")
    expect(page.locator("#status")).to_contain_text("Next")
    page.locator("#tick-address").focus()
    page.keyboard.press("Space")
    expect(page.get_by_text(f"Ticked by {NAME}")).to_be_visible()
    expect(page.locator("#tick-address")).to_be_focused()
    press(card(page, "ping"), "Run")
    expect(verdict(page, "vpn")).to_contain_text("INCONCLUSIVE")  # the address is this machine's


def fail_the_dispatch(page, second_tab, url):
    press(card(page, "dispatch"), "Run")
    press(page, "Cancel")
    expect(page.get_by_role("alertdialog")).to_be_hidden()
    expect(card(page, "dispatch").get_by_role("button", name="Run")).to_be_enabled()
    card(page, "dispatch").get_by_role("button", name="Run").dblclick()
    expect(page.get_by_role("alertdialog")).to_contain_text("ASG90001/SUPGGIO03.AnOut1): 0.")
    picture(page, "confirm")
    second_tab.goto(url)
    stale = second_tab.locator("[role=alertdialog] [name=id]").input_value()
    page.reload()
    page.get_by_role("button", name="Send", exact=True).dblclick()
    second_tab.request.post(url.replace("/?", "/do/answer?"), form={"id": stale, "choice": "y"})
    second_tab.close()
    expect(page.locator(".lamps .lit").first).to_contain_text("4.3")
    expect(verdict(page, "2.1")).to_contain_text("FAIL")
    expect(card(page, "dispatch")).to_contain_text("10 times too large")
    card(page, "dispatch").scroll_into_view_if_needed()
    picture(page, "failed")


def take_the_rest(page, folder):
    press(card(page, "readings"), "Run")
    page.get_by_role("alertdialog").get_by_role("textbox").fill("-1,200")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alertdialog")).to_contain_text("state of charge")
    press(page.get_by_role("alertdialog"), "Skip")
    press(card(page, "notice"), "Run")
    press(page, "Send")
    expect(verdict(page, "3.1")).to_contain_text("PASS")
    for step, check in (("service_start", "4.1"), ("execution_finished", "4.4")):
        press(card(page, step), "Run")
        expect(page.get_by_role("alertdialog")).to_contain_text("make the EMS send")
        (folder / step).touch()
        expect(verdict(page, check)).to_contain_text("PASS")
    card(page, "service_end").locator("summary").click()
    card(page, "service_end").get_by_role("textbox").fill("EMS button broken")
    press(card(page, "service_end"), "Skip")
    expect(verdict(page, "4.2")).to_contain_text("INCONCLUSIVE")
    page.get_by_label("Text").fill("<script>alert(1)</script>")
    press(page, "Log as a discrepancy")
    page.get_by_label("Photo").set_input_files({"name": "../盤面.jpg", "mimeType": "image/jpeg", "buffer": b"photo"})
    press(page, "Attach")
    page.get_by_label("AMI file").set_input_files(
        {"name": "ami.csv", "mimeType": "text/csv", "buffer": b"time,kWh\n00:15,4\n00:30,3\n"}
    )
    page.get_by_role("button", name="Upload").first.click()
    page.locator(".question").get_by_label("Date").fill("2026-03-10")
    page.get_by_role("button", name="Upload").first.click()
    expect(page.locator("#remarks")).to_contain_text("attachments/盤面.jpg")
    expect(page.locator("#remarks")).to_contain_text("inputs/ami.csv")
    expect(verdict(page, "1.4")).to_contain_text("PASS")  # once the next record is in


def download(page, folder):
    page.get_by_text("Finish the run").click()
    press(page, "Yes, finish now")
    for label, name in (("Download the PDF", "report.pdf"), ("Download the run (zip)", "run.zip")):
        with page.expect_download() as started:
            page.get_by_role("link", name=label).click()
        started.value.save_as(folder / name)
    expect(page.locator("#progress .open, #progress .running, form.fields:visible")).to_have_count(0)
    picture(page, "finished", full_page=True)


def test_the_official_day_sends_nothing_takes_no_block_and_records_the_operators_word(tmp_path):
    with chromium(820, 1100) as browser, libiec61850_trader("supplemental") as trader:
        flags = ("--official", "--operator", "值班員", "--lang", "zh-TW", "--out", "run")
        site = write_site(tmp_path, trader.port)
        with (
            served(tmp_path, "checklist", site, *flags) as (process, url),
            MmsClient.connect("127.0.0.1", trader.port) as taipower,
        ):
            page = browser.new_page()
            page.goto(url)
            expect(page.locator("#status")).to_contain_text("下一步")
            page.request.post(url.replace("/?", "/do/run?"), form={"subject": "90001", "step": "dispatch"})
            assert "attached" not in [entry["kind"] for entry in journal_of(tmp_path / "run")]
            press(page, "以唯讀方式監看")
            expect(page.get_by_text("連線正常")).to_be_visible()
            rcb.enable(taipower, ObjectName("LLN0$RP$diurcb0401", "ASG90001"))  # still free
            operate(taipower, f"ASG90001/{START[0]}", True)
            expect(page.locator(".lamps .seen")).to_contain_text("4.3")
            press(page.locator("[data-check='2.1']"), "台電判定合格")
            press(page.locator("[data-check='2.2']"), "台電判定不合格")
            expect(verdict(page, "2.2")).to_contain_text("不合格")
            picture(page, "official")
            process.send_signal(signal.SIGINT)
            assert process.wait(timeout=120) == 1
        assert trader.controls() == [START]

    results = {each["id"]: each for each in json.loads((tmp_path / "run" / "results.json").read_bytes())["results"]}
    assert [results[check]["verdict"] for check in ("2.1", "2.2", "4.3")] == ["pass", "fail", "inconclusive"]
    assert results["2.1"]["attestations"][0].startswith("值班員 於")

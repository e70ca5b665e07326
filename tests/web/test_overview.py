"""The overview, folding, and the questions about an upload, in Chromium."""

import time

import pytest
from playwright.sync_api import expect

from tests.peers.processes import libiec61850_trader
from tests.support import free_port, journal_of, write_site
from tests.web.browser import chromium, picture, served
from tests.web.visitor import visiting

pytestmark = pytest.mark.real_time

BID = '[[bid]]\ncode = {}\nproduct = "supplemental"\nresource = {}\ncapacity_mw = 1.0\n'
PLACES = "places = new Set(); (function drawn() { requestAnimationFrame(() => (places.add(scrollY), drawn())) })()"


def test_two_hundred_bid_codes_on_a_narrow_window(tmp_path):
    site = write_site(tmp_path, free_port(), more="".join(BID.format(90000 + n, n) for n in range(2, 201)))
    flags = ("--official", "--operator", "op", "--only", "1.3,2.1,2.2,3.1,4.1,4.2,4.3")
    with chromium(390, 800) as browser, served(tmp_path, "checklist", site, *flags) as (_, url):
        page = browser.new_page()
        page.goto(url)
        expect(page.locator("#status")).to_contain_text("Next")
        expect(page.locator("#progress")).to_contain_text("0 of 1400 decided")
        expect(page.locator("#progress")).to_contain_text("Choose a row")
        expect(page.locator("#grid")).to_be_hidden()
        page.locator("#overview summary").click()
        page.add_init_script(PLACES)
        page.route("**/page.js?*", lambda route: (time.sleep(0.5), route.continue_()))
        with page.expect_response("**/parts?*show=90150"):
            page.locator("[data-subject='90150'] td").nth(3).click()
        notice, dispatch = page.locator("#check-90150-3\\.1"), page.locator("#check-90150-2\\.1")
        expect(notice).to_be_in_viewport()
        assert page.evaluate("places.size") == 1  # a page that moves once it is drawn loses the click in progress

        notice.locator("[value=pass]").dblclick(delay=300)  # the second click must not reach another check
        expect(notice).to_be_hidden()
        dispatch.locator("[value=fail]").click()

        expect(page.locator("#progress")).to_contain_text("2 of 1400 decided")
        expect(page.locator("#progress")).to_be_in_viewport()
        expect(dispatch).to_be_visible()
        page.locator("#overview summary").click()
        first = page.locator("#grid tbody tr").first
        expect(first.locator("th, td")).to_have_text(["90150", "○", "✕", "○", "✓", "○", "○", "○"])
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        assert page.locator(".pinned").bounding_box()["height"] < 400
        picture(page, "portfolio-narrow")
        first.locator("td").nth(3).click()
        expect(notice).to_be_in_viewport()


def test_preparations_are_ticked_and_an_upload_is_asked_about(tmp_path):
    arguments = ("checklist", write_site(tmp_path, free_port()), "--operator", "op", "--only", "1.5", "--out", "run")
    content = b"time,a,b\n00:15,1,8\n00:30,3,4\n"
    with chromium() as browser, served(tmp_path, *arguments) as (_, url):
        page = browser.new_page()
        page.goto(url)
        expect(page.locator("#status")).not_to_contain_text("Connecting")
        expect(page.locator("#tick-bid_codes")).to_be_disabled()
        for count, name in enumerate(("address", "tunnel", "protocol"), 1):
            page.locator(f"#tick-{name}").check()
            expect(page.get_by_text("Ticked by op")).to_have_count(count)
        page.locator("#tick-contact").click()
        page.get_by_text("All 5 are in place").click()
        page.locator("#tick-contact").uncheck()
        expect(page.get_by_text("All 5 are in place")).to_be_hidden()

        page.get_by_label("AMI file").set_input_files({"name": "ami.csv", "mimeType": "text/csv", "buffer": content})
        upload, questions = page.get_by_role("button", name="Read it this way"), page.locator(".question")
        page.route("**/parts?*", lambda _: None)  # a slow server: no answer to a question may be lost meanwhile
        page.get_by_role("button", name="Upload").click()
        questions.get_by_label("Date").fill("2026-03-10")
        upload.click()
        questions.get_by_label("Value column").select_option("b")
        upload.click()
        questions.get_by_label("Unit").select_option("kW")
        assert "--" not in "".join(questions.all_inner_texts())
        picture(page, "questions")
        page.unroute("**/parts?*")
        upload.click()
        expect(page.locator("#remarks")).to_contain_text("inputs/ami.csv")
        expect(questions).to_have_count(0)

        scripted = url.replace("/?", "/do/upload?input=ami&subject=90001&filename=b.csv&")
        assert "--ami-date" in page.request.post(scripted, data=content).text()
        flags = "&flags=--ami-date 2026-03-10 --ami-column a --ami-unit kW"
        assert page.request.post(scripted + flags, data=content).status == 204

    journal = journal_of(tmp_path / "run")
    assert [entry.get("on", False) for entry in journal if entry["kind"] == "tick"] == [True] * 4 + [False]
    read = [entry["content"]["quarters"]["import"] for entry in journal if entry["kind"] == "input"]
    assert [[kwh for _, kwh in each] for each in read] == [[2, 1], [0.25, 0.75]]


def test_an_alarm_stays_in_sight_above_the_overview(tmp_path):
    with libiec61850_trader("supplemental", "silent-reply") as trader:
        with visiting(tmp_path, "checklist", write_site(tmp_path, trader.port), "--out", "run") as visitor:
            visitor.do("run", subject="90001", step="dispatch")
            visitor.answer("Send this", choice="y")
            trader.wait_for(point="SUPGAPC02.SPCSO1", value=True)  # and then it is killed

        with chromium(390, 700) as browser, served(tmp_path, "checklist", "--resume", "run") as (_, url):
            page = browser.new_page()
            page.goto(url)
            page.locator("#overview summary").click()
            page.locator("#ending").scroll_into_view_if_needed()

            for always in (".alarm", "#halt", "#progress"):
                expect(page.locator(always)).to_be_in_viewport(ratio=0.99)
            picture(page, "alarm-narrow")


def test_stop_is_sent_while_an_earlier_stop_is_unanswered_and_a_press_holds_back_no_alarm(tmp_path):
    arguments = ("checklist", write_site(tmp_path, free_port()), "--operator", "op", "--only", "1.3")
    with chromium() as browser, served(tmp_path, *arguments) as (_, url):
        page, stops = browser.new_page(), []
        page.goto(url)
        page.route("**/do/halt?*", lambda route: stops.append(route))  # it is answered once all is put back
        page.locator("#halt").click()
        page.locator("#halt").click()

        page.locator("textarea").dispatch_event("pointerdown")  # its release may never reach the page
        page.route("**/parts?*", lambda route: route.fulfill(json={"alarms": "<p>It stands</p>"}))

        expect(page.locator("#alarms")).to_have_text("It stands")
        assert len(stops) == 2

"""The PDF of a suite that the report does not know, read back with poppler."""

import html
import json
import math
import re
from itertools import combinations

import pytest

from mtkit.base.text import Language, Text
from mtkit.judge.verification import verify
from mtkit.record.entries import Attachment, Began, Change, Discrepancy, Note
from mtkit.record.folder import RunFolder
from mtkit.report.glyphs import fonts
from mtkit.report.outputs import NotDrawnError
from mtkit.suite.figures import TIME, Axis, Band, Chart, Event, Gaps, Limit, Series, Style, Table, Timeline
from tests.report.toy import assert_says, pages, poppler, squeezed, toy_run
from tests.support import START

plain = Text.plain
MARKUP = '#panic("x") *b* _i_ $x$ <l> @r \\ [c] // d'
MARGIN_PT, PAGE_WIDTH_PT, HANGING_PT = 53.8, 595.3, 6


def every_figure():
    volts = [(START + second, None if 900 < second < 1000 else math.sin(second / 300)) for second in range(7200)]
    address = "ASG90001/" + "SUPGGIO04" * 12
    return [
        Chart(
            plain("Volts"),
            TIME,
            Axis(plain("Level"), "V"),
            [Series(plain("measured"), volts), Series(plain("set"), [(START, 0), (START + 7000, 1)], Style.STEPS)],
            [Band(plain("allowed"), -0.5, 0.5)],
            [Limit(plain("ceiling"), 5)],
            [Gaps(plain("outage"), [(START + 900, START + 1000)])],
        ),
        Chart(plain("Nothing"), TIME, Axis(plain("y")), [Series(plain("none"), [(START, math.nan)])]),
        Chart(plain("Single"), Axis(plain("x")), Axis(plain("y")), [Series(plain("one"), [(1, 3e38)])]),
        Timeline(
            plain("Talk"), [Event(START, plain("Us"), plain("ask")), Event(START + 1.5, plain("It"), plain(address))]
        ),
        Timeline(plain("Silence"), []),
        Table(plain("Points"), [plain("Index"), plain("Name")], [(n, f"point {n}") for n in range(310)]),
        Table(
            plain("Wide"), [plain(f"Column {n}") for n in range(10)], [[address, *range(10**8, 10**8 + 9)], ["short"]]
        ),
        Table(plain("Bare"), [plain("Heading")], []),
    ]


def assert_well_set(pdf):
    """No word lies outside the margins, or on another."""
    pattern = r'xMin="(.+?)" yMin="(.+?)" xMax="(.+?)" yMax="(.+?)">(.*?)<'
    for page in poppler("pdftotext", "-bbox", "-enc", "UTF-8", pdf, "-").split("<page")[1:]:
        words = [(*map(float, box), html.unescape(word)) for *box, word in re.findall(pattern, page)]
        inside = (MARGIN_PT - HANGING_PT, PAGE_WIDTH_PT - MARGIN_PT + HANGING_PT)
        assert [word for word in words if word[0] < inside[0] or word[2] > inside[1]] == []
        for one, other in combinations(words, 2):
            shared_width = min(one[2], other[2]) - max(one[0], other[0])
            apart = abs(one[1] + one[3] - other[1] - other[3]) / 2
            assert shared_width < HANGING_PT or apart > 5, (one, other)


def test_page_one_answers_the_question(tmp_path, monkeypatch):
    folder = toy_run(tmp_path, monkeypatch, {"a.csv": "pass", "b.csv": "inconclusive", "c.csv": "fail"}, only=("T-1",))

    first, *rest = pages(folder.report)
    assert_says(first, "Acme", "File a.csv", "File c.csv", "2026-03-10 10:07:17", "Toy rules, edition 9")
    assert_says(first, "FAIL 1 failed, 1 inconclusive, 1 passed", "2 of the 6 required checks", "partial run")
    assert_says(first, "What to fix first", "Turn it down.", "T-2 Shape 3 not run ○ NOT RUN")
    assert first.index("levelofc.csv") < first.index("levelofb.csv")
    assert_says(
        "".join([first, *rest]),
        "Clause 7",
        "The level is at most 5 V.",
        "Reads the file.",
        "Journal lines 7",
        "Signature",
    )
    assert "SIMULATED" not in first


def test_every_page_is_numbered_and_marked(tmp_path, monkeypatch):
    folder = toy_run(tmp_path, monkeypatch, simulated=True, figures=every_figure)

    every = pages(folder.report)
    for number, page in enumerate(every, start=1):
        assert_says(page, "SIMULATED", "This is a self-check", f"{number} / {len(every)}")
    listed = int(re.search(r"T-2ShapeClause8✓PASS(\d+)", every[0])[1])
    assert_says(every[listed - 1], "The shape is square.", "mtkit's own, not Taipower's")
    whole = "".join(every)
    assert_says(whole, "Level (V)", "10:30", "allowed", "ceiling", "outage", "There are no readings.", "1.50")
    assert_says(whole, "point 299", "the first 300 of 310 rows")
    assert "point300" not in whole
    assert_well_set(folder.report)


@pytest.mark.parametrize("language", Language)
def test_what_users_wrote_comes_out_as_text(language, tmp_path, monkeypatch):
    company, name = f"游錫堃 {MARKUP} 😀𠀀\u202e\x07", "very_long_" * 12 + "W" * 60 + ".csv"
    note = {"text": "長" * 9000, "operator": "😀" * 50}
    folder = toy_run(
        tmp_path,
        monkeypatch,
        {name: "fail"},
        company=company,
        words=MARKUP,
        entries=[Note(**note)],
        language=language,
    )

    assert_says(pages(folder.report)[0], f"游錫堃 {MARKUP} [U+1F600][U+20000][U+202E][U+0007]", name)
    assert json.loads(folder.results.read_bytes())["owner"] == company
    assert_well_set(folder.report)


def test_the_record_lists_what_the_operator_wrote_and_repeated(tmp_path, monkeypatch):
    about = {"subject": "a.csv", "step": "read", "operator": "林小姐"}
    entries = [
        Discrepancy(**{"text": "The seal was broken", **about}),
        Note(**{"text": "Rain all day", "operator": "Chen"}),
        Attachment(**{"text": "The panel", "file": "attachments/panel.jpg", "sha256": "ab" * 32, **about}),
        Began(0, subject="a.csv", step="read"),
    ]
    first, *rest = pages(toy_run(tmp_path, monkeypatch, entries=entries).report)

    assert_says(first, "林小姐, Chen", "1 took more than one attempt", "Discrepancies that the operator noted: 1.")
    assert_says(
        "".join([first, *rest]),
        "1 T-1 a.csv The seal was broken 林小姐, 2026-03-10 10:07:17 (journal line 4)",
        "Rain all day Chen",
        "The panel File: attachments/panel.jpg" + "ab" * 32,
        "attempted 2 times",
        "the earlier ones start: 2.",
    )


def test_an_output_that_was_not_put_back_is_an_alarm_on_page_one_though_all_passed(tmp_path, monkeypatch):
    change = Change(**{"subject": "a.csv", "what": plain("the relay is still closed")})

    first = pages(toy_run(tmp_path, monkeypatch, entries=[change]).report)[0]

    assert_says(first, "ALARM 2 passed", "⚠ NOT RESTORED at a.csv: the relay is still closed")


def test_many_subjects_get_a_summary_and_detail_for_what_did_not_pass(tmp_path, monkeypatch):
    outcomes = {str(code): "pass" for code in range(90001, 90201)}
    outcomes |= {str(code): "fail" for code in range(90101, 90141)} | {"90007": "error"}
    folder = toy_run(tmp_path, monkeypatch, outcomes, attested=["90200"])

    every = pages(folder.report)
    whole = "".join(every)
    assert len(every) <= 10
    assert_says(every[0], "199 more with the same checks: 90002-90200", "40 failed, 1 in error, 159 passed")
    assert_says(whole, *(f"File {code}" for code in outcomes), "level of 90007", "90111-90140 30 more results")
    assert_says(whole, "90001-90006, 90008-90100, 90141-90200", "90200: the word of Lin about 90200")
    assert squeezed("level of 90001") not in whole


def test_it_is_pdf_a_3_with_its_fonts_and_attachments_inside(tmp_path, monkeypatch):
    folder = toy_run(tmp_path, monkeypatch)

    assert "<pdfaid:part>3</pdfaid:part>" in poppler("pdfinfo", "-meta", folder.report)
    listed = poppler("pdffonts", folder.report).splitlines()[2:]
    assert {(re.search("NotoSansCJK|DejaVuSansMono", line) is not None, line.split()[-5]) for line in listed} == {
        (True, "yes")
    }
    poppler("pdfdetach", "-saveall", "-o", tmp_path, folder.report)
    assert (tmp_path / "results.json").read_bytes() == folder.results.read_bytes()
    attached, outer = (json.loads((at / "manifest.json").read_bytes())["sha256"] for at in (tmp_path, folder.path))
    assert outer.pop("report.pdf")
    assert attached == outer
    assert_says(pages(folder.report)[0], "Record of discrepancies None.")
    assert_says("".join(pages(folder.report)), "journal.jsonl" + outer["journal.jsonl"])


def test_a_suite_that_fails_to_give_figures_costs_only_those(tmp_path, monkeypatch):
    folder = toy_run(tmp_path, monkeypatch, figures=lambda: 1 / 0)

    assert_says("".join(pages(folder.report)), "failed to make the figures of T-1", "Saw level of a.csv")


def test_a_pdf_that_cannot_be_drawn_costs_nothing_else(tmp_path, monkeypatch):
    monkeypatch.setattr("mtkit.report.glyphs.FAMILY", "No Such Font")
    fonts.cache_clear()

    with pytest.raises(NotDrawnError, match=r"the journal, results\.json and junit\.xml are safe"):
        toy_run(tmp_path, monkeypatch)

    folder = RunFolder(tmp_path / "run")
    assert {path.name for path in folder.path.iterdir()} == {
        "journal.jsonl",
        "results.json",
        "junit.xml",
        "manifest.json",
    }
    assert verify(folder.path).breaches == []

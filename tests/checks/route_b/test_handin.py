"""The hand-in format, its mending, the demo's faults and the command itself."""

import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mtkit.base.errors import InputError
from mtkit.checks.route_b.base import File
from mtkit.checks.route_b.logs import read_log
from mtkit.checks.route_b.section7_handin import conforming_copy
from mtkit.checks.route_b.suite import SUITE
from mtkit.tables.options import NO_OPTIONS
from tests.checks.file_runs import judged
from tests.checks.route_b.logs import HOUR, judge, message, reading, swapped, write, write_all
from tests.commands.in_process import mtkit
from tests.support import by_id

READINGS = "".join(f"{reading(minute)}\r\n" for minute in HOUR)
MESSAGES = "".join(f"{message(minute)}\r\n" for minute in HOUR)
AS_EXCEL_SAVES = READINGS.replace('"', "").replace("2021-02-26", "2021/2/26")


@pytest.mark.parametrize(
    ("name", "content", "flaws"),
    [
        ("readings", READINGS.encode("utf-8-sig"), ["mark"]),
        ("readings", AS_EXCEL_SAVES.encode(), ["time"]),
        ("readings", READINGS.replace(",", "\t").encode("utf-16"), ["not_csv", "encoding"]),
        ("readings", f"sep=,\r\n{READINGS}".encode(), ["stray"]),
        ("readings", ["time,buy,sell,kVARh", *(swapped(reading(m)) for m in HOUR)], ["header", "columns"]),
        ("readings", READINGS.replace("\r\n", ".0\r\n").encode(), ["number"]),
        ("readings", re.sub(r"(\d)(\d{8})", r"\1.\2E+08", READINGS).encode(), ["number"]),
        ("messages", MESSAGES.encode("cp950"), ["encoding"]),
    ],
)
def test_a_file_saved_otherwise_fails_only_the_format_and_can_be_mended(tmp_path, name, content, flaws):
    found = judge(tmp_path, **{name: content})

    assert [found[item].measured["success_pct"] for item in ("1-1", "1-2")] == [100, 100]
    assert (found["format"].verdict, found["format"].measured["flaws"][name]) == ("fail", flaws)
    copy = conforming_copy(read_log(File(name), tmp_path / f"{name}.csv", NO_OPTIONS))
    assert copy.decode() == {"readings": READINGS, "messages": MESSAGES}[name]


@pytest.mark.parametrize(
    ("content", "flaw", "percent"),
    [
        (re.sub(r"(\d{6})(\d{3})", r"\1.\2", READINGS), "divided", 0),
        (re.sub(r"(\d{6})(\d{3})", r"\1", READINGS), "divided", 0),
        (READINGS.replace("987391610", "9.87E+08"), "no_value", 98.333),
        (READINGS.replace("987391610", ""), "no_value", 98.333),
        (READINGS.replace("10:46", "10:66"), "untimed", 98.333),
    ],
)
def test_lost_data_fails_the_format_and_is_no_success(tmp_path, content, flaw, percent):
    found = judge(tmp_path, readings=content.encode())

    assert (found["format"].verdict, found["format"].measured["flaws"]["readings"]) == ("fail", [flaw])
    assert (found["1-1"].measured["success_pct"], "--fix" in found["format"].fix.en) == (percent, False)


def test_missing_quotes_are_an_advisory_and_so_is_a_header_by_default(tmp_path):
    content = "time,sell,buy,kVARh\r\n" + READINGS.replace('"', "")

    finding = judge(tmp_path, readings=content.encode())["format"]
    strict = judge(tmp_path, readings=content.encode(), settings="header_allowed.value = 0")["format"]

    header, quotes = finding.advisories
    assert (finding.verdict, "header row" in header.en, "no quotes" in quotes.en) == ("pass", True, True)
    assert strict.verdict == "fail"


@given(st.lists(st.text('ab1 ,;|\t"\n=電', max_size=12), min_size=1, max_size=5))
def test_any_message_survives_being_read_and_written_again(tmp_path, texts):
    written = "".join(message(m, text="x" + text.replace('"', '""')) + "\r\n" for m, text in enumerate(texts)).encode()

    content = read_log(File.MESSAGES, write(tmp_path, "messages", written), NO_OPTIONS)

    assert ([text[1:] for _, _, text in content["rows"]], conforming_copy(content)) == (texts, written)


@given(st.lists(st.sampled_from([reading(0), "2021-02-26", "10:45", *',;"\n1.-x']), max_size=12))
def test_any_log_is_judged_or_refused_and_never_passes_by_accident(tmp_path, parts):
    try:
        found = judge(tmp_path, readings=["".join(parts)], messages=None, sent=None, packets=None)
    except InputError as error:
        assert "readings.csv" in error.text.en
    else:
        assert found["1-1"].verdict == "fail"


@pytest.mark.parametrize("fault", SUITE.faults, ids=lambda fault: fault.name)
def test_each_fault_of_the_demo_fails_its_items_and_no_other(tmp_path, fault):
    found = judged(SUITE.sample_files(tmp_path, frozenset([fault.name])))

    assert {key: each.verdict for key, each in found.items() if each.verdict != "pass"} == dict.fromkeys(
        fault.targets, "fail"
    )


def test_the_demo_passes_and_draws_its_report(tmp_path):
    done = mtkit("demo", "--suite", "route-b", "--json", "--out", "run", cwd=tmp_path)

    assert (done.returncode, len(by_id(done)), json.loads(done.stdout)["simulated"]) == (0, 6, True)
    assert (tmp_path / "run" / "report.pdf").read_bytes().startswith(b"%PDF")


def test_the_command_mends_a_file_and_takes_the_reference_later(tmp_path):
    write_all(tmp_path, readings=AS_EXCEL_SAVES.encode("utf-8-sig"))
    files = "--readings", "readings.csv", "--packets", "packets.csv"

    first = mtkit("route-b", *files, "--start", "110/02/26 10:45", "--fix", "--json", "--out", "run", cwd=tmp_path)
    later = mtkit("judge", "run", "--reference", "reference.csv", "--json", cwd=tmp_path)
    same = mtkit("route-b", *files, "--reference", "readings.csv", cwd=tmp_path)

    verdicts = {key: each["verdict"] for key, each in by_id(first).items()}
    assert (first.returncode, verdicts) == (1, {"LAB-HAN-1-1": "inconclusive", "format": "fail"})
    assert (tmp_path / "readings.fixed.csv").read_bytes() == READINGS.encode()
    assert by_id(later)["LAB-HAN-1-1"]["verdict"] == "pass"
    assert (same.returncode, "same file" in same.stderr) == (2, True)

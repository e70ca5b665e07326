"""The parsers of numbers and times, on a bare column."""

import math
from pathlib import Path

import pytest

from mtkit.base.errors import InputError
from mtkit.tables.cells.numbers import parse_numbers, shown_mark
from mtkit.tables.cells.rows import Source
from mtkit.tables.cells.unix_times import parse_times
from mtkit.tables.options import DecimalMark, ReadOptions
from tests.tables.helpers import at

SOURCE = Source(Path("file.csv"), "csv")


@pytest.mark.parametrize(
    "text", ["-1234.5", "-1,234.5", "−１，２３４．５", "(1,234.50)", "-1 234.5", '="-1234.5"', "-1.2345E3"]
)
def test_spellings_of_a_number(text):
    assert parse_numbers([text]).values.tolist() == [-1234.5]


def test_no_value_is_told_from_no_number():
    numbers = parse_numbers(["", "--", "N/A", "1,5", "12,34.5", "1.2.3", "inf", "1e999", "1_000"])
    assert all(map(math.isnan, numbers.values))
    assert numbers.unreadable.tolist() == [False] * 3 + [True] * 6


@pytest.mark.parametrize(
    ("cells", "mark"),
    [(["1.234", "5,5"], DecimalMark.COMMA), (["1,234", "0.125"], DecimalMark.POINT), (["1,234", "7", 1.5], None)],
)
def test_the_decimal_mark_needs_proof(cells, mark):
    assert shown_mark(cells) is mark


@pytest.mark.parametrize(
    "cell",
    [
        "115.3.10 13:15",
        "0115/03/10 下午 01:15",
        "2026年3月10日(二) 13時15分",
        "10-Mar-26 1:15 PM",
        "Tue, 10 Mar 2026 05:15:00 GMT",
        "March 10, 2026 13:15",
        "20260310T051500Z",
        "2026-03-10T14:15:00.000+0900",
        "2026-03-09 22:15-07:00",
        "46091.5521",
        46091.552083333,
        1773119700.0,
        "1773119700000",
    ],
)
def test_spellings_of_a_time(cell):
    assert parse_times([cell], SOURCE).seconds.tolist() == [at("13:15")]


def test_twelve_oclock():
    cells = ["2026/3/10 上午 12:15:00", "2026/3/10 下午 12:15:00"]
    assert parse_times(cells, SOURCE).seconds.tolist() == [at("00:15"), at("12:15")]


def test_an_offset_that_looks_like_a_range_stays_an_offset():
    cells = ["2026-03-10 06:30-07:00", "2026-03-10 06:45-07:00"]
    assert parse_times(cells, SOURCE).seconds.tolist() == [at("21:30"), at("21:45")]


def test_what_is_no_time_is_nan():
    cells = ["2026-03-10 24:15", "2026-03-10 10:60", "2026-13-10 10:00", "2026-03-10 10:00 CST", "382.31", ""]
    assert all(map(math.isnan, parse_times(cells, SOURCE).seconds))


def test_an_hour_that_occurs_twice_is_refused():
    with pytest.raises(InputError, match="clocks change"):
        parse_times(["2026-11-01 01:30"], SOURCE, ReadOptions(time_zone="America/Denver"))

"""A long CSV, read in pieces, gives what it gives row by row."""

import numpy as np
import pytest

from mtkit.base.errors import InputError
from mtkit.tables import progress
from mtkit.tables.columns import long_csv
from mtkit.tables.columns.even_times import take_times
from mtkit.tables.formats import long_text
from mtkit.tables.series.log import read_log
from tests.tables.helpers import at, saved

FORMS = ["2026-03-{} {}", "115/03/{} {}", "2026/03/{}T{}.250", "民國115年03月{}日 {}"]


def rows(form):
    clocks = [(10, f"23:59:{n}") for n in range(30, 60)] + [(11, f"00:00:{n:02}") for n in range(30)]
    return [f"{form.format(*clock)},{n}.5" for n, clock in enumerate(clocks)]


def in_pieces(monkeypatch):
    monkeypatch.setattr(long_csv, "LONG_TEXT", 0)
    monkeypatch.setattr(long_text, "PIECE_BYTES", 301)


def outcome(path):
    try:
        log = read_log(path)
    except InputError as error:
        return str(error).partition('"')[0]
    return log.times.tolist(), np.nan_to_num(log.power().values).tolist(), log.notes


@pytest.mark.parametrize("form", FORMS)
def test_even_times(form):
    times, _ = take_times("\n".join([*rows(form), ""]).encode(), ",")

    expected = at("00:00", day=1) + 8 * 3600 + np.arange(-30, 30) + 0.25 * form.endswith("250")
    np.testing.assert_array_equal(times.view(np.int64) / 1e6, expected)


@pytest.mark.parametrize(("encoding", "end"), [("utf-8", "\n"), ("cp950", "\r\n"), ("utf-16", "\r")])
@pytest.mark.parametrize(
    "odd",
    [
        "115/03/11 00:00:10,7",
        "115/03/11 00:00:61,7",
        "115/02/30 00:00:10,7",
        "115/03/10 24:00:00,7",
        "115/3/11 0:00:10,7",
        "115/03/11 00:00:10,故障",
        "115/03/11 00:00:10,1,529.3",
        '115/03/11 00:00:10,"7\n"',
        "合計,99",
        "",
    ],
)
def test_one_odd_row_in_a_late_piece(odd, encoding, end, tmp_path, monkeypatch):
    lines = rows(FORMS[1])
    lines[40] = odd
    path = saved(tmp_path, end.join(["報表", "時間,功率(kW)", *lines, ""]).encode(encoding))
    plain = outcome(path)
    in_pieces(monkeypatch)

    assert outcome(path) == plain


def test_progress_is_shown_to_whoever_asks(tmp_path, monkeypatch):
    path, shown = saved(tmp_path, "\n".join(["time,kW", *rows(FORMS[0]), ""])), []
    in_pieces(monkeypatch)
    monkeypatch.setattr(progress, "_EVERY_S", 0)
    with progress.progress_to(shown.append):
        read_log(path)

    percents = [int(text.en.removeprefix("Reading file.csv: ").rstrip("%")) for text in shown]
    assert percents == sorted(percents) and percents[0] < 50 < 90 < percents[-1]

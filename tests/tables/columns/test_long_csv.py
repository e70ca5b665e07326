"""A long CSV, read in pieces, gives what it gives row by row."""

import errno
import pickle
import tempfile
import tracemalloc
from contextlib import nullcontext

import numpy as np
import pytest

from mtkit.base.errors import InputError
from mtkit.tables import progress
from mtkit.tables.columns.frame import read_frame
from mtkit.tables.options import ReadOptions
from mtkit.tables.series.log import read_log
from tests.tables.helpers import as_if_long, at, saved, series

FORMS = ["2026-03-{} {}", "115/03/{} {}", "2026/03/{}T{}.250", "民國115年03月{}日 {}", "2026-03-{}T{}+08:00"]
CLOCKS = [(10, f"23:59:{n}") for n in range(30, 60)] + [(11, f"00:00:{n:02}") for n in range(30)]


def rows(form):
    return [f"{form.format(*clock)},{n}.5" for n, clock in enumerate(CLOCKS)]


def outcome(path, **options):
    try:
        log = read_log(path, ReadOptions(**options))
    except InputError as error:
        return str(error)
    columns = [(column.header, column.unit, np.nan_to_num(column.values, nan=-1).tolist()) for column in log.columns]
    return log.times.tolist(), columns, log.notes, log.assumptions


@pytest.mark.parametrize("form", FORMS)
def test_usual_times_are_read_without_a_string_for_each(form, tmp_path):
    path = saved(tmp_path, "\n".join(["time,kW", *rows(form), ""]))
    with as_if_long():
        frame, log = read_frame(path, ReadOptions()), read_log(path)

    assert object not in [column.dtype for column in frame.columns]
    np.testing.assert_array_equal(log.times, at("00:00", day=1) + np.arange(-30, 30) + 0.25 * form.endswith("250"))


@pytest.mark.parametrize("form", FORMS[:2])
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
        '115/03/11 00:00:10,"7',
        '115/03/11 00:00:10, "1,529.3"',
        "115/03/11 00:00:10,nan",
        "115/03/11 00:00:10",
        "2026-03-11 05,7",
        "0115-03-11 00:00:10,7",
        "1601-01-01 00:00:00,7",
        ",7",
        "合計,99",
        "",
    ],
)
def test_one_odd_row_in_a_late_piece(odd, encoding, end, form, tmp_path):
    lines = rows(form)
    lines[40] = odd
    path = saved(tmp_path, end.join(["報表", "時間,功率(kW)", *lines, ""]).encode(encoding))
    plain = outcome(path)

    with as_if_long():
        assert outcome(path) == plain


def tagged(n, day, clock):
    state = "正常" if n % 9 else "故障"
    tags = [f"P,{n}.5,{'MW' if n == 50 else 'kW'},{'Good' if n % 7 else 'Bad'}", f"電池狀態,{state},,Good"]
    return "\n".join(f"2026-03-{day} {clock},{tag}" for tag in tags[n % 11 == 0 :])


SHAPES = {
    "quality words": (
        "time,kW,quality",
        lambda n, day, clock: f"2026-03-{day} {clock},{n},{['Bad', 'Good'][n % 7 > 0]}",
    ),
    "quality codes": ("time,kW,quality", lambda n, day, clock: f"2026-03-{day} {clock},{n},{192 if n % 7 else 24}"),
    "a doubtful word": ("time,kW,mode", lambda n, day, clock: f"2026-03-{day} {clock},{n},{'AB'[n > 50]}"),
    "a row for each tag": ("time,tag,value,unit,quality", tagged),
    "an empty column": ("time,tag,value,unit,quality,", tagged),
    "spaces for merged dates": ("date,time,kW", lambda n, day, clock: f"{'115/3/10' if n == 0 else ' '},{clock},{n}"),
    "merged dates": ("date,time,kW", lambda n, day, clock: f"{f'115/3/{day}' * (n % 30 == 0)},{clock},{n}"),
    "no new date at midnight": ("time,kW", lambda n, day, clock: f"2026-03-10 {clock},{n}"),
    "day first, shown late": ("time,kW", lambda n, day, clock: f"{day + 21 * (n == 59) - 1}/03/2026 {clock},{n}"),
    "day or month first": ("time,kW", lambda n, day, clock: f"{day}/03/2026 {clock},{n}"),
    "split dates": ("年,月,日,時,分,秒,kW", lambda n, day, clock: f"115,3,{day},{clock.replace(':', ',')},{n}"),
    "dates with an offset": ("date,time,kW", lambda n, day, clock: f"2026-03-{day}T00:00:00+08:00,{clock},{n}"),
    "a clock that was reset": (
        "time,kW",
        lambda n, day, clock: f"{'1970-01-01' if n > 30 else f'2026-03-{day}'}T{clock}-11:00,{n}",
    ),
    "Unix times": ("time,kW", lambda n, day, clock: f"{at('00:00') + n},{n}"),
    "remarks": ("time,kW,備註", lambda n, day, clock: f"2026-03-{day} {clock},{n}" + ',"a\nb"' * (n > 20)),
    "spaces": ("time, kW", lambda n, day, clock: f"2026-03-{day} {clock}, {n if n % 9 else ''}"),
}


@pytest.mark.parametrize("order", [range(60), range(59, -1, -1), [n * 7 % 60 for n in range(60)]])
@pytest.mark.parametrize("shape", SHAPES)
def test_any_shape_in_any_order(shape, order, tmp_path):
    header, row = SHAPES[shape]
    path = saved(tmp_path, "\n".join([header, *(row(n, *CLOCKS[n]) for n in order), ""]))
    plain = outcome(path)

    with as_if_long():
        assert outcome(path) == plain


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("電號", "01234567898", "01234567899"),
        ("表號", "1.1", "1.10"),
        ("AMI", "123456789012345678", "123456789012345679"),  # one and the same float
        ("line", "01", "1"),
    ],
)
def test_names_of_digits_are_kept_as_written(header, first, second, tmp_path):
    lines = [f"{name},{row}" for n, row in enumerate(rows(FORMS[0])) for name in (first, second)[: 1 + (n % 9 > 0)]]
    path = saved(tmp_path, "\n".join([f"{header},time,kW", *lines, ""]))

    with as_if_long():
        assert "--series" in outcome(path)
        assert [len(outcome(path, series=name)[0]) for name in (first, second)] == [60, 53]


@pytest.mark.parametrize("reading", [nullcontext, as_if_long])
def test_a_change_of_decimal_mark_makes_no_thousands(reading, tmp_path):
    values = ["1.125", "1.5"] * 120 + ["1,125", "1,5"] * 20
    lines = [f"{at('00:00') + n}\t{value}" for n, value in enumerate(values)]

    with reading():
        refusal = outcome(saved(tmp_path, "\n".join(["time\tkW", *lines, ""])))

    assert "both decimal marks" in refusal and '"1,5"' in refusal


def test_thousands_are_not_read_as_decimals_before_the_mark_shows(tmp_path):
    lines = [f"{at('00:00') + n}\t{value}" for n, value in enumerate(["0"] * 200 + ["1.234"] * 50 + ["1.234,5"] * 9)]
    path = saved(tmp_path, "\n".join(["time\tkW", *lines, ""]))

    with as_if_long():
        assert "--decimal" in outcome(path)
        assert outcome(path, decimal="comma")[1][0][2][200] == 1234


@pytest.mark.parametrize("grows", [True, False])
def test_a_log_may_grow_while_it_is_read_but_not_shrink(grows, tmp_path, monkeypatch):
    path = saved(tmp_path, text := "\n".join(["time,kW", *rows(FORMS[0]), ""]))
    plain = outcome(path)

    def logger(shown):
        if shown.en.startswith("Reading file"):
            saved(tmp_path, text + "2026-03-11 00:00:30,1" if grows else text[:-3])

    monkeypatch.setattr(progress, "_EVERY_S", 0)
    with as_if_long(), progress.progress_to(logger, path.name):
        assert outcome(path) == plain if grows else "cut short or replaced" in outcome(path)


def test_memory_does_not_grow_with_the_columns(tmp_path):
    def peak(columns):
        header = ",".join(["time", *(f"V{n} (V)" for n in range(columns)), "quality"])
        path = saved(tmp_path, series(header, ["220.5," * columns + "Good"] * count, step_s=1))
        tracemalloc.start()
        try:
            with as_if_long(2**16, 1000):
                assert len(read_log(path).columns) == columns
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    count = 40_000
    peak(1)  # for the imports

    assert peak(21) - peak(1) < 20 * 8 * count / 4


def test_a_full_temporary_folder_is_named(tmp_path, monkeypatch):
    def no_room(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(pickle, "dump", no_room)
    with as_if_long(room=0):
        refusal = outcome(saved(tmp_path, "\n".join(["time,kW", *rows(FORMS[0]), ""])))

    assert refusal.startswith(tempfile.gettempdir()) and "No space left" in refusal and "TMPDIR" in refusal


def test_progress_is_shown_to_whoever_asks(tmp_path, monkeypatch):
    path, shown = saved(tmp_path, "\n".join(["time,kW", *rows(FORMS[0]), ""])), []
    monkeypatch.setattr(progress, "_EVERY_S", 0)
    with as_if_long(), progress.progress_to(shown.append, path.name):
        read_log(path)

    for stage in ("Checking the encoding of", "Reading", "Reading the times in"):
        percents = [int(text.en[:-1].split()[-1]) for text in shown if text.en.startswith(f"{stage} file.csv: ")]
        assert percents[0] < 25 < 70 < percents[-1]

"""Whatever a log's headers, extra columns and layout: the clean file's result or a question, never another result."""

import datetime
import json
import random

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from mtkit.base.errors import InputError
from mtkit.checks.platform.telemetry.exported_log import read_telemetry
from mtkit.tables.options import ReadOptions
from mtkit.tables.series.meter import read_energy
from tests.tables.helpers import MIDNIGHT

ROWS = 48
_random = random.Random(3)
KW = [_random.randrange(2000, 9000) / 10 for _ in range(ROWS)]
WORDS = st.text("bcgjkxz", min_size=3, max_size=6) | st.text("甲乙丙丁戊", min_size=2, max_size=3)
EXTRAS = {
    "row number": lambda n: n + 1,
    "record": lambda n: 7001 + n,
    "constant": lambda n: 1500,
    "site": lambda n: "north",
    "noise": lambda n: round(20 + n * 7 % 11 / 3, 2),
    "mode": lambda n: "AB"[n // 9 % 2],
    "empty": lambda n: "",
}
MARKS = [
    (192, 0),
    (192, 24),
    ("Good", "BadNoData"),
    ("正常", "異常"),
    (1, 0),
    (0, 1),
    ("A", "E"),
    ("", "x"),
    (0, 2**31),
]
LAYOUTS = ["plain", "tags", "meters", "units in cells", "unit column", "logger", "nested", "split date", "colon"]


@st.composite
def files(draw):
    """A file's text, the rows that it lacks, and the options that answer every question about it."""
    lost = draw(st.sets(st.integers(1, ROWS - 2), max_size=6))
    words = draw(st.lists(WORDS, min_size=8, max_size=8, unique=True))
    layout, marks = draw(st.sampled_from(LAYOUTS)), draw(st.none() | st.sampled_from(MARKS))
    extras = dict(zip(words[4:], draw(st.lists(st.sampled_from(list(EXTRAS)), max_size=3, unique=True)), strict=False))
    power = words[0] if layout == "tags" else draw(st.sampled_from([words[0], f"{words[0]} (kW)", "power (kW)"]))
    tags = draw(st.sampled_from([("site.power", "site.frequency"), ("K7", "K9")])) if layout == "tags" else (31, 32)
    empty_cells, lag = draw(st.booleans()), datetime.timedelta(seconds=draw(st.sampled_from([0, 2])))
    answers = {"column": power, "unit": "kW", "ignore": ";".join(extras)}
    if marks and lost:
        answers["good"] = f"{words[1]}={marks[0]}"
    records = []
    for n, kw in enumerate(KW):
        time = datetime.datetime.fromisoformat("2026-03-10") + datetime.timedelta(minutes=15 * (n + 1))
        record = {"time": time, **{name: EXTRAS[kind](n) for name, kind in extras.items()}, power: kw}
        if "unit" in layout:
            number, unit = (round(kw / 1000, 4), "MW") if kw > 600 else (kw, "kW")
            record |= {power: number, words[3]: unit} if layout == "unit column" else {power: f"{number} {unit}"}
        if marks and lost:
            record[words[1]] = marks[n in lost]
        elif n in lost:
            record[power] = ""
        other = record | {words[2]: tags[1], power: 59.9 + n % 3 / 10, "time": time + lag}
        if layout in ("tags", "meters"):
            answers["series"], record[words[2]] = str(tags[0]), tags[0]
            records.append(other)
        if n not in lost or marks or empty_cells:
            records.append(record)
    return _written(records, layout), lost, answers


def _written(records, layout):
    for record in records:
        time = record["time"]
        record["time"] = f"{time}:000" if layout == "colon" else str(time)
        if layout == "split date":
            record |= {"time": f"{time:%H:%M}", "年": time.year - 1911, "月": time.month, "日": time.day}
    if layout == "nested":
        return json.dumps({"days": [{"rows": records[:20]}, {"rows": records[20:]}]})
    names = list(records[0])
    below = [["TS", *[""] * (len(names) - 1)], ["", *["Smp"] * (len(names) - 1)]] if layout == "logger" else []
    rows = [names, *below, *([record[name] for name in names] for record in records)]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def logged(path, options):
    return dict(read_telemetry(path, options, 900)["power"])


def metered(path, options):
    return {end: 4 * kwh for end, kwh in read_energy(path, options).energy.quarters["import"].items()}


@pytest.mark.parametrize("read", [logged, metered])
@settings(derandomize=True, deadline=None, database=None, max_examples=120, phases=[Phase.generate])
@given(file=files())
def test_the_clean_result_or_a_question_that_can_be_answered(tmp_path_factory, read, file):
    text, lost, answers = file
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(text, "utf-8")
    clean = pytest.approx({MIDNIGHT + 900 * (n + 1): kw for n, kw in enumerate(KW) if n not in lost})
    try:
        result = read(path, ReadOptions())
    except InputError as question:
        result = str(question)
    assert " --" in result if isinstance(result, str) else result == clean
    assert read(path, ReadOptions(**answers)) == clean

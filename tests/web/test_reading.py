"""The reader's questions as fields: every offered answer is one that the reader takes."""

import pytest

from mtkit.suite.installed import find_suite
from mtkit.tables.options import QuestionError
from mtkit.tables.series.meter import read_energy
from mtkit.web import reading

TIMES = ("2026-03-10 00:15", "2026-03-10 00:30", "2026-03-10 00:45")


def rows(header, *cells, times=TIMES, between=","):
    return "\n".join([header, *(f"{time}{between}{each}" for time, each in zip(times, cells, strict=True))]) + "\n"


def answered(tmp_path, content, answers):
    """Each question is met with the next answer: a field's label, and the choices to take."""
    path, form = tmp_path / "ami.txt", {}
    path.write_text(content, "utf-8")
    for label, *picks in answers:
        with pytest.raises(QuestionError) as asked:
            read_energy(path, reading.options_in(form, "ami"))
        words = reading.without_flags(asked.value.text, ["ami"])
        assert "--ami" not in words.en + words.zh and f'"{label}"' in words.en
        (field,) = (each for each in reading.fields_of(asked.value) if each.label.en == label)
        values = {text.en: value for value, text in field.choices}
        form |= {f"{field.name}.{n}": values[pick] if values else pick for n, pick in enumerate(picks)}
    (quarters,) = read_energy(path, reading.options_in(form, "ami")).energy.quarters.values()
    return [kwh for _, kwh in sorted(quarters.items())]


EIGHT = [f"2026-03-10 {n // 4:02}:{n % 4 * 15:02}" for n in range(1, 9)]
MARKED = rows("time,kWh,Status", "5,7", "3,7", "5,8", "3,8", "5,9", "3,7", "5,8", "3,7", times=EIGHT)
MULTIPLIED = rows("time,kWh,倍數", "4,400", "3,400", "5,400")
CASES = {
    "column, then unit": (
        rows("time,a,b", "1,8", "3,4", "2,12"),
        [("Value column", "b"), ("Unit", "kW")],
        [2, 1, 3],
    ),
    "date": (rows("time,kWh", 4, 3, 5, times=("00:15", "00:30", "00:45")), [("Date", "115/03/10")], [4, 3, 5]),
    "date order": (
        rows("time,kWh", 4, 3, 5, times=[f"03/10/2026 00:{m}" for m in (15, 30, 45)]),
        [("Date order", "month, day, year")],
        [4, 3, 5],
    ),
    "decimal mark": (
        rows("time;kWh", "1,500", "1,250", "1,750", between=";"),
        [("Decimal mark", "comma (1,5)")],
        [1.5, 1.25, 1.75],
    ),
    "two sound values": (MARKED, [("Sound rows", "Status=7", "Status=8")], [5, 3, 5, 3, 3, 5, 3]),
    "a multiplier that the readings lack": (MULTIPLIED, [("Unit", "400 kWh")], [1600, 1200, 2000]),
    "a multiplier that they include": (MULTIPLIED, [("Leave out", "倍數")], [4, 3, 5]),
    "several multipliers": (rows("time,kWh,倍數", "4,400", "3,400", "5,800"), [("Leave out", "倍數")], [4, 3, 5]),
    "a column left out": (MARKED, [("Leave out", "Status")], [5, 3, 5, 3, 5, 3, 5, 3]),
}


@pytest.mark.parametrize("case", CASES)
def test_an_offered_answer_settles_the_question(case, tmp_path):
    content, answers, kwh = CASES[case]

    assert answered(tmp_path, content, answers) == pytest.approx(kwh)


@pytest.mark.parametrize("suite", ["platform", "dreams"])
def test_reference_readings_without_a_unit_are_asked_about(suite, tmp_path):
    (tmp_path / "log.csv").write_text(rows("time,power", 4, 3, 5), "utf-8")

    with pytest.raises(QuestionError) as asked:
        find_suite(suite).read_input("reference", tmp_path / "log.csv", reading.options_in({}, "reference"), (0, 0))

    assert asked.value.offers == {"unit": ["W", "kW", "MW"]}


def test_every_option_and_choice_has_its_words():
    assert all(field.label.zh and all(text.zh for _, text in field.choices) for field in reading.every_field())

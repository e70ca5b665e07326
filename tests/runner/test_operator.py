import pytest

from mtkit.base.errors import InputError
from mtkit.base.text import Text
from mtkit.runner.operator import Expects, Question


def parse(expects, typed):
    return Question(Text.plain("?"), expects).parse(typed)


@pytest.mark.parametrize(
    ("expects", "typed", "answer"),
    [
        (Expects.NUMBER, " -1,234.5 ", -1234.5),
        (Expects.NUMBER, "０．２５", 0.25),
        (Expects.NUMBER, "S", None),
        (Expects.TIME, "115/03/10 10:07:17", 1_773_108_437),
        (Expects.TIME, "2026-3-10 10：07", 1_773_108_420),
        (Expects.YES_NO, "否", False),
        (Expects.DONE, "Y", True),
    ],
)
def test_answers_as_people_type_them(expects, typed, answer):
    assert parse(expects, typed) == answer


@pytest.mark.parametrize(
    ("expects", "typed"),
    [(Expects.NUMBER, "0,250"), (Expects.NUMBER, "nan"), (Expects.TIME, "2026-02-30 10:00"), (Expects.DONE, "")],
)
def test_what_could_be_misread_is_asked_again(expects, typed):
    with pytest.raises(InputError):
        parse(expects, typed)

import io
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len

from mtkit.base.text import Language
from mtkit.report.screen import Screen


def lines_of(text, width, as_row):
    screen = Screen(Language.ZH, stream := io.StringIO())
    screen.console = type(screen.console)(file=stream, width=width, force_terminal=True, color_system=None)
    screen.rows([(text,)]) if as_row else screen.line(text)
    return [line.rstrip() for line in stream.getvalue().splitlines()]


@pytest.mark.parametrize("as_row", [False, True])
@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("數值比對：124 筆參考讀值都與上傳值相符。", ["數值比對：124 筆參考", "讀值都與上傳值相符。"]),
        ("應測十四項，已判定 0 項。", ["應測十四項，已判定", "0 項。"]),
        ("缺少實功率、resource.energy、頻率", ["缺少實功率、", "resource.energy、頻", "率"]),
        ("一二三四五六七八九「十」。", ["一二三四五六七八九", "「十」。"]),
        ("請查看：案場資料/三月.csv", ["請查看：", "案場資料/三月.csv"]),
        ("Words in English wrap at spaces.\n\nAnd so on", ["Words in English", "wrap at spaces.", "", "And so on"]),
    ],
)
def test_a_line_is_filled_and_breaks_between_words(text, lines, as_row):
    assert lines_of(text, 20, as_row) == lines


@given(st.text("電表ab1./ （）。\n", min_size=1), st.integers(8, 30), st.booleans())
def test_wrapping_loses_nothing(text, width, as_row):
    lines = lines_of(text, width, as_row)

    assert re.sub(r"\s", "", "".join(lines)) == re.sub(r"\s", "", text)
    assert all(cell_len(line) <= width for line in lines)

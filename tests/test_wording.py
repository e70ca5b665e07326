"""All wording exists in both languages, fits the code that uses it, and survives a Big5 console."""

import ast
import re
import tomllib
from string import Formatter

import pytest

from mtkit.base.catalog import Occasion, Wording, worded_for
from tests.support import ROOT

ENTRY = re.compile(r"""\[[\w".-]+\]|[\w".-]+ = \{ en = (["']).*\1, zh = (["']).*\2 \}|#.*|""")
FILES = sorted(path for folder in ("mtkit", "checks") for path in (ROOT / folder).rglob("wording/*.toml"))
each_file = pytest.mark.parametrize("path", FILES, ids=[str(path.relative_to(ROOT)) for path in FILES])


def texts_in(table, key=""):
    if isinstance(table.get("en", table.get("zh")), str):
        yield key, table
    else:
        for name, inner in table.items():
            yield from texts_in(inner, f"{key}.{name}".lstrip("."))


def fields(template):
    return {name.split("[")[0].split(".")[0] for _, name, _, _ in Formatter().parse(template) if name}


def literal_keys(node):
    if isinstance(node, ast.IfExp):
        return literal_keys(node.body) + literal_keys(node.orelse)
    return [node.value] if isinstance(node, ast.Constant) else []


def calls_of_say(module):
    for node in ast.walk(ast.parse(module.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Call) and node.args and ast.unparse(node.func).split(".")[0] == "say":
            yield node


@each_file
def test_wording_is_whole_in_both_languages_and_fits_its_module(path):
    assert [line for line in path.read_text(encoding="utf-8").splitlines() if not ENTRY.fullmatch(line)] == []
    texts = dict(texts_in(tomllib.loads(path.read_text(encoding="utf-8"))))
    for key, text in texts.items():
        assert text.keys() == {"en", "zh"}, key
        assert fields(text["en"]) == fields(text["zh"]), key
        for usual in (key.removesuffix(f"_{each}") for each in Occasion if key.endswith(f"_{each}")):
            beside = [each for name, each in texts.items() if name.startswith(usual.removesuffix("fix"))]
            given = {name for each in beside if each is not text for name in fields(each["en"])}
            assert usual not in texts or fields(text["en"]) <= given, key
        assert (text["en"] + text["zh"]).encode("cp950"), key  # also refuses simplified characters

    for call in calls_of_say(path.parent.parent / f"{path.stem}.py"):
        given = {keyword.arg for keyword in call.keywords}
        for key in literal_keys(call.args[0]):
            used = [text for name, text in texts.items() if f"{name}.".startswith(f"{key}.")]
            assert used, f"line {call.lineno}: no wording for {key}"
            needed = {name for text in used for name in fields(text["en"])}
            assert None in given or needed <= given, f"line {call.lineno}: {key} needs {needed}"


class Anything:
    def __getattr__(self, _):
        return self

    def __format__(self, _):
        return "1"


def test_nobody_who_holds_a_capture_is_told_to_run_again():
    told = {}
    for path in FILES:
        say = Wording(str(path.parent.parent / f"{path.stem}.py"))
        texts = dict(texts_in(tomllib.loads(path.read_text(encoding="utf-8"))))
        values = dict.fromkeys((name for text in texts.values() for name in fields(text["en"])), Anything())
        for key in (key.removesuffix(".summary") for key in texts if key.endswith(".summary")):
            with worded_for(Occasion.IN_CAPTURE):
                fix = say.inconclusive(key, **values).fix
            told[path.stem, key] = fix.en + fix.zh if fix else ""

    assert [key for key, fix in told.items() if re.search("[Rr]un again|重新執行|再執行。", fix)] == []
    assert told["orders", "link_down"] == "Capture again once the link is steady.請待連線穩定後再重新擷取。"

"""A contract, and a body read by it, is taken whole or refused in words."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mtkit.base.errors import InputError
from mtkit.checks.platform.edreg.contract import load_contract
from mtkit.links.http.shapes import ShapeError

JSON_LEAVES = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.lists(st.integers())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('auth = { scheme = "none" }', "line 1: auth: The API always wants its token"),
        ('time_format = "%H:%M"', "line 1: time_format"),
        ('[reply]\nmethod = "POST"\npath = "/r"\nrequest = { a = "{bid}", b = "{start}" }', 'must carry "{capacity}"'),
        ('[fetch_today]\nmethod = "GET"\npath = "/{bid}"\nresponse = { p = "{capacity}" }', "line 4.*needs a list"),
        ('[fetch_today]\nmethod = "GET"\npath = "/{bid}"\nresponse = ["{capasity}"]', 'Did you mean "capacity"'),
    ],
)
def test_a_contract_that_cannot_work_is_refused_with_its_place(text, words, tmp_path):
    (tmp_path / "api.toml").write_text(text, encoding="utf-8")

    with pytest.raises(InputError, match=words):
        load_contract(tmp_path / "api.toml")


@given(
    st.fixed_dictionaries({}, optional=dict.fromkeys(["bidCode", "commandId", "capacity", "startTime"], JSON_LEAVES))
)
def test_any_reply_body_is_either_read_whole_or_refused_in_words(body):
    contract = load_contract(None)
    try:
        values = contract.values_in_body(contract.reply.request, json.dumps(body).encode())
    except ShapeError as error:
        assert error.problem.en.startswith("body.")
    else:
        assert values.keys() == {"bid", "command_id", "capacity", "start"}

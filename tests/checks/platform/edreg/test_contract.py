"""A contract, and a body read by it, is taken whole or refused in words."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mtkit.base.errors import InputError
from mtkit.checks.platform.edreg.contract import as_kept, kept_contracts, load_contract, load_contracts
from mtkit.links.http.shapes import ShapeError
from tests.commands.in_process import mtkit
from tests.support import write_site

JSON_LEAVES = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.lists(st.integers())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('auth = { scheme = "none" }', "line 1: auth: An API profile of format 1 needs its token"),
        ('time_format = "%H:%M"', "line 1: time_format"),
        ('[reply]\nmethod = "POST"\npath = "/r"\nrequest = { b = "{start}" }', 'must carry "{bid}"'),
        ("format = 3", "line 1: format: This mtkit reads formats 1 to 2"),
        ('format = 2\n[reply]\nrequest = { a = "{bid}", b = "{start}" }', 'command: .* must carry "{start}"'),
        ("format = 2\nreply = 1", "line 2: reply"),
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
    contract = load_contracts(None)[1]
    try:
        values = contract.values_in_body(contract.reply.request, json.dumps(body).encode())
    except ShapeError as error:
        assert error.problem.en.startswith("body.")
    else:
        assert values.keys() == {"bid", "command_id", "capacity", "start"}


def test_every_part_of_the_bundled_contract_is_marked_once():
    for message in load_contract(None).messages().values():
        assert (message.edited(), set(message.observed) & set(message.assumed)) == ([], set())


def test_what_a_user_changes_is_no_longer_observed_even_in_a_copy_of_the_bundled_file(tmp_path):
    copy = mtkit("openapi", "--profile", cwd=tmp_path).stdout.replace("/reply/ere", "/answer")
    (tmp_path / "api.toml").write_text(copy, encoding="utf-8")

    assert load_contract(tmp_path / "api.toml").reply.edited() == ["path"]
    assert (load_contract(tmp_path / "api.toml").basis, load_contract(None).basis) == ("user", "assumed")


def test_the_plan_checks_the_contract_and_says_that_the_command_acts_at_once(tmp_path):
    site = write_site(tmp_path, product="edreg", more='[api]\nprofile = "api.toml"')
    plans = []
    for text in ("format = 2", "format = 2\nmw_per_unit = 0"):
        (tmp_path / "api.toml").write_text(text, encoding="utf-8")
        plans.append(mtkit("check", site, "--plan", cwd=tmp_path))

    assert [done.returncode for done in plans] == [0, 2]
    assert "ACTS AT ONCE" in " ".join(plans[0].stdout.split())
    assert "line 2: mw_per_unit" in plans[1].stderr


@pytest.mark.parametrize("own", ['basis = "assumed"', "format = 2", 'format = 2\nreply.path = "/own"'])
def test_a_contract_that_a_run_keeps_is_read_back_as_it_was(own, tmp_path):
    (tmp_path / "own.toml").write_text(own, "utf-8")
    contracts = load_contracts(tmp_path / "own.toml")
    (tmp_path / "kept.toml").write_bytes(as_kept(contracts[0]))

    assert kept_contracts(tmp_path / "kept.toml") == contracts

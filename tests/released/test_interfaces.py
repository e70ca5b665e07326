"""A program written against release 0.1.0 keeps working."""

import inspect
import sys
from importlib.metadata import entry_points
from pkgutil import resolve_name

import pytest
import typer.main

import mtkit
from mtkit.commands import main
from tests.support import FORMAT_1

PARAMETERS = {
    "mtkit:load_site": "path",
    "mtkit:run": "site out only skip window_s allow_commands language",
    "mtkit:read_results": "folder",
    "mtkit.suite:Check": "id say name judge step products basis",
    "mtkit.catalog:Wording": "module_file",
    "mtkit.catalog:Wording.passed": "self key values",
    "mtkit.catalog:Wording.failed": "self key values",
    "mtkit.catalog:Wording.inconclusive": "self key values",
    "mtkit.checks.platform.suite:Platform": "",
    "mtkit.checks.platform.records:resource_records": "evidence",
}


@pytest.mark.parametrize("name", PARAMETERS)
def test_a_documented_name_is_where_it_was_and_takes_the_same_arguments(name):
    then = PARAMETERS[name].split()
    now = list(inspect.signature(resolve_name(name)).parameters.values())

    assert [each.name for each in now[: len(then)]] == then
    assert all(each.default is not each.empty for each in now[len(then) :])


def test_the_error_and_the_bases():
    assert issubclass(mtkit.InputError, Exception)
    assert {basis.name for basis in resolve_name("mtkit.findings:Basis")} >= {"OFFICIAL", "OBSERVED", "ASSUMED"}


@pytest.mark.parametrize(
    "line", (FORMAT_1 / "flags.txt").read_text(encoding="utf-8").splitlines(), ids=lambda line: line.split()[0]
)
def test_a_command_has_the_flags_and_arguments_that_it_had(line, monkeypatch):
    name, *then = line.split()
    monkeypatch.setattr(sys, "argv", ["mtkit", name])

    parameters = typer.main.get_command(main._application()).commands[name].params

    now = {
        flag if flag.startswith("-") else f"<{place}>" for place, each in enumerate(parameters) for flag in each.opts
    }
    assert set(then) <= now


@pytest.mark.parametrize(
    ("group", "names"),
    [
        ("mtkit.suites", "platform dreams route-b demand-controller"),
        ("mtkit.sites", "platform dreams"),
        ("mtkit.commands", "meter telemetry openapi route-b demand-controller"),
    ],
)
def test_the_entry_points_load(group, names):
    assert {each.name for each in entry_points(group=group) if each.load()} >= set(names.split())

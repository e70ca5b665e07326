"""Imports run one way, and each protocol library is known in one folder."""

import ast
import json
import subprocess
import sys
from graphlib import TopologicalSorter

import pytest

from tests.support import ROOT

SOURCES = sorted(path for folder in ("mtkit", "checks") for path in (ROOT / folder).rglob("*.py"))
ONLY_IN = {
    "open61850": "mtkit.links.iec61850.",
    "py1815": "mtkit.links.dnp3.",
    "ping3": "mtkit.links.icmp",
    "httpx": "mtkit.links.http.",
    "typst": "mtkit.report.",
    "mtkit.checks": "mtkit.checks.",
    "mtkit.web": ("mtkit.web.", "mtkit.commands."),
}


def module_of(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(parts if parts[0] == "mtkit" else ("mtkit", *parts))


def imports_of(path, nodes):
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = module_of(path).split(".")[: -node.level] if node.level else []
            base = ".".join([*package, *filter(None, [node.module])])
            yield from (base, *(f"{base}.{alias.name}" for alias in node.names))


TREES = {path: ast.parse(path.read_text(encoding="utf-8")) for path in SOURCES}


def test_each_library_and_layer_is_imported_only_where_it_belongs():
    strays = [
        (module_of(path), name)
        for path, tree in TREES.items()
        for name in imports_of(path, ast.walk(tree))
        for guarded, home in ONLY_IN.items()
        if f"{name}.".startswith(f"{guarded}.") and not module_of(path).startswith(home)
    ]
    assert strays == []


def test_no_module_level_import_goes_round_in_a_circle():
    graph = {module_of(path): set(imports_of(path, tree.body)) for path, tree in TREES.items()}

    assert set(TopologicalSorter(graph).static_order()) >= graph.keys()  # a circle raises


@pytest.mark.parametrize("arguments", [["--help"], ["list"], ["check", "wrong.toml"]])
def test_the_quick_commands_import_nothing_heavy(arguments, tmp_path):
    (tmp_path / "wrong.toml").write_text("[endpiont]\n", encoding="utf-8")
    script = "import atexit, json, sys; atexit.register(lambda: print(json.dumps(list(sys.modules)))); "
    script += "from mtkit.commands.main import main; main()"

    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], cwd=tmp_path, capture_output=True, encoding="utf-8"
    )

    heavy = {"pandas", "numpy", "scipy", "fastapi", "uvicorn", "httpx", "jinja2", "typst", "open61850", "py1815"}
    assert heavy.isdisjoint(json.loads(done.stdout.splitlines()[-1]))

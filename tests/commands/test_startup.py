"""Help and a site file's mistake come at once, because nothing slow is imported for them."""

import json
import subprocess
import sys

import pytest


@pytest.mark.parametrize("arguments", [["--help"], ["list"], ["check", "wrong.toml"]])
def test_the_quick_commands_import_nothing_heavy(arguments, tmp_path):
    (tmp_path / "wrong.toml").write_text("[endpiont]\n", encoding="utf-8")
    script = "import atexit, json, sys; atexit.register(lambda: print(json.dumps(list(sys.modules)))); "
    script += "from mtkit.commands.main import main; main()"

    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], cwd=tmp_path, capture_output=True, encoding="utf-8"
    )

    heavy = {
        "dpkt",
        "pyarrow",
        "numpy",
        "scipy",
        "fastapi",
        "uvicorn",
        "httpx",
        "jinja2",
        "typst",
        "open61850",
        "py1815",
    }
    assert heavy.isdisjoint(json.loads(done.stdout.splitlines()[-1]))

"""The wheel holds everything, under one top-level name."""

import shutil
import subprocess
import sys
import zipfile

from tests.support import ROOT

INSTALLED_AS = {"mtkit": "mtkit", "checks": "mtkit/checks", "templates": "mtkit/templates"}


def test_the_wheel_has_every_source_file_and_nothing_else(tmp_path):
    source = tmp_path / "source"
    for name in INSTALLED_AS:
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    expected = {
        f"{installed}/{path.relative_to(source / name).as_posix()}"
        for name, installed in INSTALLED_AS.items()
        for path in (source / name).rglob("*")
        if path.is_file()
    }
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)

    build = "from setuptools.build_meta import build_wheel; build_wheel('..')"
    subprocess.run([sys.executable, "-c", build], cwd=source, capture_output=True, check=True)

    (wheel,) = tmp_path.glob("mtkit-*-py3-none-any.whl")
    assert {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name} == expected

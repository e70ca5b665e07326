"""A third party's package that adds a check to the platform suite."""

import shutil
import tomllib

import pytest

from tests.support import FORMAT_1, ROOT, mtkit, site_text


@pytest.mark.parametrize(("load_kw", "status"), [(1500, 0), (900, 1)])
@pytest.mark.parametrize("home", [FORMAT_1, ROOT / "examples"], ids=["as released", "as shown today"])
def test_the_third_partys_check(home, load_kw, status, tmp_path):
    """The example is laid out as pip would install it, beside mtkit."""
    example, packages = home / "reserve_margin", tmp_path / "packages"
    shutil.copytree(example / "reserve_margin", packages / "reserve_margin")
    project = tomllib.loads((example / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    (info := packages / "reserve_margin-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: reserve-margin\nVersion: 1.0\n", encoding="utf-8")
    ((name, target),) = project["entry-points"]["mtkit.suites"].items()
    (info / "entry_points.txt").write_text(f"[mtkit.suites]\n{name} = {target}\n", encoding="utf-8")
    (tmp_path / "load.csv").write_text(f"time,kW\n2026-03-10 00:00,-{load_kw}\n2026-03-10 00:01,-{load_kw}\n", "utf-8")
    (tmp_path / "site.toml").write_text(f'suite = "{name}"\n{site_text()}', encoding="utf-8")
    installed = {"PYTHONPATH": str(packages)}

    planned = mtkit("check", "site.toml", "--plan", cwd=tmp_path, env=installed)
    done = mtkit(
        "demo", "--suite", name, "--only", "margin", "--replay", "load.csv", "--out", "run", cwd=tmp_path, env=installed
    )

    assert "1.5, margin" in planned.stdout
    assert (done.returncode, f"{load_kw:,} kW" in done.stdout) == (status, True)
    assert mtkit("verify", "run", cwd=tmp_path, env=installed).returncode == 0

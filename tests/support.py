"""What many tests need: the program in its own process, a simulated run in this one, and tools that may be absent."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from filelock import FileLock

from mtkit.judge.verdicts import judge_folder
from mtkit.links.tcp import free_port as free_port
from mtkit.record.entries import Options
from mtkit.runner.runner import Runner
from mtkit.sim.demo import run_demo
from mtkit.suite.installed import find_suite
from mtkit.suite.simulator import Scenario
from tests import forked

ROOT = Path(__file__).parent.parent
FORMAT_1 = ROOT / "tests" / "fixtures" / "format-1"
MTKIT = [sys.executable, str(ROOT / "cli.py")]
ENVIRONMENT = {**os.environ, "MTKIT_LANG": "en", "PYTHONIOENCODING": "utf-8"}
SHELF = "MTKIT_TEST_SHELF"  # a folder that the workers of one pytest run share
START = 1_773_108_437  # 2026-03-10 10:07:17 in Taipei


def need(available, what):
    """A user's machine may lack it; CI may not."""
    if not available:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def need_program(name):
    need(shutil.which(name), name)


def need_root():
    need(hasattr(os, "geteuid") and os.geteuid() == 0, "root")


def shared_data(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the sample file {name} is not beside the checkout")
    return path


def mtkit(*arguments, cwd, env=None, prefix=(), timeout=400):
    """With `env`, even an empty one, or `prefix`, it is a new interpreter, as it always is on Windows."""
    if forked.CAN_FORK and env is None and not prefix:
        done = forked.run([*map(str, arguments)], cwd, ENVIRONMENT, timeout)
    else:
        done = subprocess.run(
            [*prefix, *MTKIT, *map(str, arguments)],
            cwd=cwd,
            env=ENVIRONMENT | (env or {}),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding=(env or {}).get("PYTHONIOENCODING", "utf-8"),
            timeout=timeout,
        )
    assert "Traceback" not in done.stderr, done.stderr
    return done


def by_id(done):
    """The results that `--json` printed, for a run with one bid code."""
    return {result["id"]: result for result in json.loads(done.stdout)["results"]}


def verdicts(results):
    return {result.id: result.verdict for result in results.results}


def finding(results, check_id):
    return next(result.finding for result in results.results if result.id == check_id)


def journal_of(folder):
    return [json.loads(line) for line in (Path(folder) / "journal.jsonl").read_text(encoding="utf-8").splitlines()]


def simulated_run(out, site="supplemental", *, faults=(), replay=None, drive=Runner.carry_out, start=START, **options):
    """A run of the platform suite against its simulator. `site` is a product, or a whole site."""
    suite = find_suite("platform")
    site = suite.simulator().demo_site(site, "iec61850") if isinstance(site, str) else site
    scenario = Scenario(frozenset(faults), replay)
    return judge_folder(run_demo(suite, site, scenario, Options(**options), out / "run", drive=drive, start=start))


def made_once(name, folder, make):
    """Fills the folder as `make(folder)` would. Of all the workers only the first does that work; the rest copy it."""
    if SHELF not in os.environ:
        make(folder)
        return folder
    shared = Path(os.environ[SHELF], name)
    with FileLock(f"{shared}.lock"):
        if not shared.exists():
            make(folder)
            shutil.copytree(folder, shared)
            return folder
    return shutil.copytree(shared, folder, dirs_exist_ok=True)


def site_text(port=10102, product="supplemental", *, code=90001, endpoint="", bid="", more=""):
    return f"""\
[trader]
name = "範例能源股份有限公司"
id = "12345678"

[endpoint]
host = "127.0.0.1"
port = {port}
{endpoint}
[[bid]]
code = {code}
product = "{product}"
resource = 1
capacity_mw = 1.0
{bid}
{more}"""


def write_site(folder, *arguments, **keywords):
    path = folder / "site.toml"
    path.write_text(site_text(*arguments, **keywords), encoding="utf-8")
    return path


@contextmanager
def running(command, **keywords):
    """A process of the test's own, ended afterwards."""
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "encoding": "utf-8", "env": ENVIRONMENT}
    with subprocess.Popen(list(map(str, command)), **options | keywords) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def dumpcap(path, *ports):
    """A datagram to a socket of its own shows that it has begun, and that it has caught up."""
    need_program("dumpcap")
    with socket.socket(type=socket.SOCK_DGRAM) as marker:
        marker.bind(("127.0.0.1", 0))
        wanted = " or ".join([*(f"tcp port {port}" for port in ports), f"udp port {marker.getsockname()[1]}"])
        with running(["dumpcap", "-q", "-i", "lo", "-f", wanted, "-w", path], stderr=subprocess.DEVNULL) as process:

            def has_seen(mark):
                for _ in range(300):
                    marker.sendto(mark, marker.getsockname())
                    time.sleep(0.1)
                    with suppress(OSError):
                        if mark in path.read_bytes():
                            return True
                    if process.poll() is not None:
                        break
                return False

            need(has_seen(b"the beginning"), "permission to capture")
            yield
            assert has_seen(b"the very end")


def tshark(capture, decode_as, *arguments):
    need_program("tshark")
    command = ["tshark", "-n", "-r", str(capture), "-d", decode_as, *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout.splitlines()

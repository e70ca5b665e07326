"""The command line in a process of its own that has the imports behind it, which are half of a short command's time."""

import multiprocessing
import os
import sys
import tempfile
from pathlib import Path
from subprocess import CompletedProcess, TimeoutExpired

CAN_FORK = sys.platform == "linux"
_LOADED = ("checks.platform.suite", "commands.main", "judge.verdicts", "links.iec61850.link", "report.outputs")

if CAN_FORK:
    _SERVER = multiprocessing.get_context("forkserver")
    _SERVER.set_forkserver_preload([__name__, *(f"mtkit.{name}" for name in _LOADED), "mtkit.runner.runner", "numpy"])


def run(arguments, cwd, environment, timeout):
    with tempfile.TemporaryDirectory() as scratch:
        streams = [Path(scratch, name) for name in ("out", "errors")]
        process = _SERVER.Process(target=_main, args=(arguments, os.path.abspath(cwd), environment, streams))  # noqa: PTH100
        process.start()
        try:
            process.join(timeout)
            if process.exitcode is None:
                raise TimeoutExpired(arguments, timeout)
        finally:
            process.kill()
        return CompletedProcess(arguments, process.exitcode, *(each.read_text(encoding="utf-8") for each in streams))


def _main(arguments, cwd, environment, streams):
    from mtkit.commands.main import main

    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    for number, path in enumerate(streams, start=1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), number)
    sys.stdout, sys.stderr = (open(number, "w", encoding="utf-8", closefd=False) for number in (1, 2))  # noqa: SIM115
    sys.argv = ["mtkit", *arguments]
    main()

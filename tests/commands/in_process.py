"""The command line without a process of its own, which would cost a second each time."""

import contextlib
import io
import os
import sys
from subprocess import CompletedProcess
from unittest import mock

import pytest

from mtkit.commands.main import main


def mtkit(*arguments, cwd):
    command, out, errors = ["mtkit", *map(str, arguments)], io.StringIO(), io.StringIO()
    with (
        contextlib.chdir(cwd),
        mock.patch.multiple(sys, argv=command, stdin=io.StringIO(), stdout=out, stderr=errors),
        mock.patch.dict(os.environ, MTKIT_LANG="en"),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    return CompletedProcess(command, ended.value.code or 0, out.getvalue(), errors.getvalue())

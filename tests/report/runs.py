"""Finished runs of the platform suite, for tests that go on to change them."""

import shutil

from mtkit.base.text import Language
from mtkit.record.folder import RunFolder
from mtkit.report.outputs import write_outputs
from tests.support import simulated_run


def finished_run(parent, language=Language.EN, **options):
    folder = RunFolder(parent / "run")
    write_outputs(folder, simulated_run(parent, **options), language)
    return folder


def copy_of(folder, parent):
    return RunFolder(shutil.copytree(folder.path, parent / "run"))


def contents(folder):
    return {path.relative_to(folder.path): path.read_bytes() for path in folder.path.rglob("*") if path.is_file()}

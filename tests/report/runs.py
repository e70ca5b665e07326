"""Finished runs of the platform suite, for tests that go on to change them."""

import shutil

from mtkit.conclude import write_outputs
from mtkit.folder import RunFolder
from mtkit.text import Language
from tests.support import simulated_run


def finished_run(parent, language=Language.EN, **options):
    folder = RunFolder(parent / "run")
    write_outputs(folder, simulated_run(parent, **options), language)
    return folder


def copy_of(folder, parent):
    return RunFolder(shutil.copytree(folder.path, parent / "run"))


def contents(folder):
    return {path.relative_to(folder.path): path.read_bytes() for path in folder.path.rglob("*") if path.is_file()}

"""`mtkit judge`: judge a stored run again, with files that came later."""

import shutil
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.commands import flags
from mtkit.commands.capture import Cid, Earlier, Host
from mtkit.commands.ending import Output
from mtkit.commands.file_flags import with_read_options
from mtkit.commands.language import helping
from mtkit.tables.options import ReadOptions

if TYPE_CHECKING:
    from mtkit.record.folder import RunFolder

say = Wording(__file__)


@with_read_options(ami_options="--ami-", reference_options="--reference-")
def judge(
    run: flags.RunPath,
    *,
    ami: flags.Ami = None,
    reference: flags.Reference = None,
    captures: Annotated[
        list[Path] | None, typer.Option("--capture", metavar="FILE", help=helping(say("capture")))
    ] = None,
    host: Host = None,
    cid: Cid = None,
    earlier: Earlier = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help=helping(say("out")))] = None,
    as_json: flags.Json = False,
    lang: flags.Lang = None,
    ami_options: ReadOptions,
    reference_options: ReadOptions,
) -> None:
    from mtkit.base.clock import Clock
    from mtkit.commands.file_flags import named_inputs
    from mtkit.record.folder import RunFolder
    from mtkit.record.journal import Journal
    from mtkit.record.manifest import refuse_altered
    from mtkit.runner.inputs import record_input
    from mtkit.suite.installed import find_suite

    output = Output(lang, as_json)
    if (host or cid or earlier) and not captures:
        raise InputError(say("only_with_capture"))
    folder = RunFolder.open(run)
    stored = folder.read_journal()
    if not stored.unfinished:  # a run that was taken up again and then killed has outgrown its manifest
        refuse_altered(folder)
    suite = find_suite(stored.head.suite)
    selected = {subject.id: subject.selected for subject in stored.head.subjects}
    files = named_inputs({"ami": ami, "reference": reference}, suite, selected)
    read_options = {"ami": ami_options, "reference": reference_options}
    contents = [suite.read_input(file.name, file.path, read_options[file.name], stored.span) for file in files]
    with ExitStack() as stack:
        if captures:
            from mtkit.runner import beside
            from mtkit.runner.onlooker import Hints

            hints = Hints(host, cid, RunFolder.open(earlier).read_journal() if earlier else None)
            scratch = stack.enter_context(beside.scratch_folder())
            beside.overhear_for(folder, scratch, captures, hints, output.aside.line)
        if out is not None and out.resolve() != run.resolve():
            folder = _copied(folder, out)
        folder.check_replaceable()
        # This also refuses a run that is still recording.
        with closing(Journal(folder.journal, Clock(), folder.read_journal)) as journal:
            for file, content in zip(files, contents, strict=True):
                record_input(folder, journal, file, content)
            if captures:
                journal.append(beside.moved_in(folder, scratch))
    output.conclude(folder)


def _copied(folder: "RunFolder", out: Path) -> "RunFolder":
    if folder.holds(out):
        raise InputError(say("inside"), out)
    copy = folder.create(out, "", 0)
    shutil.copytree(folder.path, copy.path, dirs_exist_ok=True, copy_function=shutil.copyfile)
    return copy

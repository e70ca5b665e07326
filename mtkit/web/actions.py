"""What the page's forms ask for, checked and handed to the day."""

import asyncio
import hashlib
import re
import tempfile
from collections.abc import Awaitable, Callable, Mapping
from pathlib import Path
from typing import Any

from mtkit.base.catalog import Wording
from mtkit.base.choices import choice
from mtkit.base.errors import InputError
from mtkit.base.findings import Verdict
from mtkit.base.text import Language, Text
from mtkit.record.entries import Attachment, Attested, Discrepancy, Note, Restored, SignedIn, Tick, Witness
from mtkit.runner import beside
from mtkit.runner.inputs import record_input
from mtkit.runner.onlooker import Hints
from mtkit.runner.plan import Step
from mtkit.suite.contract import InputFile
from mtkit.web.day import Day
from mtkit.web.reading import options_in

say = Wording(__file__)

Form = Mapping[str, str]
_LONGEST_FILE_NAME = 80


class Actions:
    """Each public method is one form. It raises InputError to tell the operator what is wrong."""

    def __init__(self, day: Day) -> None:
        self._day, self._record = day, day.record
        self._done: set[str] = set()
        self._forms: dict[str, Callable[[Form, bytes], Awaitable[None]]] = {
            name: getattr(self, name) for name in vars(Actions) if not name.startswith("_") and name != "perform"
        }

    async def perform(self, name: str, form: Form, upload: bytes) -> None:
        """A form carries a `once` that changes when what it shows does, so sending it again does nothing."""
        action = self._forms[choice(name, list(self._forms), "action")]
        once = f"{name}/{form['once']}" if form.get("once") else None
        if once in self._done:
            return
        if name not in ("operator", "halt"):
            _check_ready(self._day)
        self._done.update(filter(None, [once]))
        try:
            await action(form, upload)
        except InputError:
            self._done.discard(once or "")
            raise

    async def operator(self, form: Form, _: bytes) -> None:
        self._day.desk.name = self._record(SignedIn(_filled(form, "name"))).name

    async def tick(self, form: Form, _: bytes) -> None:
        known = self._day.run.suite.checklist.preparations(self._day.plan.loaded.site)
        preparation = choice(form.get("id", ""), [each.id for each in known], "id")
        self._record(Tick(self._name, preparation, form.get("on") == "1"))

    async def run(self, form: Form, _: bytes) -> None:
        step = self._step(form)
        if step.background:
            await self._day.restart(step)
        else:
            self._day.launch(step)

    async def skip(self, form: Form, _: bytes) -> None:
        if not self._day.official:
            await self._day.skip(self._step(form), _filled(form, "reason"))

    async def answer(self, form: Form, _: bytes) -> None:
        self._day.desk.answer(form.get("id", ""), form.get("choice") or form.get("value", ""))

    async def halt(self, form: Form, _: bytes) -> None:
        await self._day.halt()

    async def restored(self, form: Form, _: bytes) -> None:
        for left, own in self._day.unrestored():
            if str((change := left.change).seq) == form.get("id"):
                if own and not self._day.run.ended:
                    self._day.run.restorer.settle(own, Witness.OPERATOR, self._name)
                else:
                    self._record(
                        Restored(operator=self._name, change=change.seq, by=Witness.OPERATOR, subject=change.subject)
                    )
                self._record(
                    Note(self._name, say("by_hand").render(_language(form)), subject=change.subject, step=change.step)
                )

    async def put_back(self, form: Form, _: bytes) -> None:
        for left, own in self._day.unrestored():
            if str(left.change.seq) == form.get("id") and own and self._day.may_put_back(own):
                self._day.put_back(own)

    async def watch(self, form: Form, _: bytes) -> None:
        await self._day.watch(form.get("on") == "1")

    async def attest(self, form: Form, _: bytes) -> None:
        if not self._day.official:  # in a rehearsal mtkit measures, and nobody's word changes that
            raise InputError(say("measured"))
        subject = self._subject(form)
        check = choice(form.get("check", ""), [check.id for check in self._day.plan.selected[subject]], "check")
        verdict = choice(form.get("verdict", ""), [Verdict.PASS, Verdict.FAIL], "verdict")
        self._record(Attested(self._name, check, Verdict(verdict), form.get("text", "").strip(), subject=subject))
        await self._day.judge()

    async def remark(self, form: Form, _: bytes) -> None:
        kind = choice(form.get("kind", ""), ["note", "discrepancy"], "kind")
        self._record((Note if kind == "note" else Discrepancy)(self._name, _filled(form, "text"), **self._about(form)))

    async def attach(self, form: Form, upload: bytes) -> None:
        about = self._about(form)
        file = self._day.run.folder.keep("attachments", _file_name(form, upload), upload)
        sha256 = hashlib.sha256(upload).hexdigest()
        self._record(Attachment(self._name, file, sha256, form.get("text", "").strip(), **about))

    async def upload(self, form: Form, upload: bytes) -> None:
        run, suite = self._day.run, self._day.plan.loaded.suite
        name, subject = choice(form.get("input", ""), list(suite.input_checks), "input"), self._subject(form)
        options = options_in(form, name)
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch, _file_name(form, upload))
            path.write_bytes(upload)
            span = (self._day.history.started, run.clock.now())
            try:
                content = await asyncio.to_thread(suite.read_input, name, path, options, span)
            except InputError as error:
                raise _as_uploaded(error, path) from None
            _check_ready(self._day)
            record_input(run.folder, run.journal, InputFile(name, subject, path), content)
        await self._day.judge()

    async def finish(self, form: Form, _: bytes) -> None:
        self._day.language = _language(form)
        self._day.finishing.set()

    @property
    def _name(self) -> str:
        return self._day.desk.name

    def _subject(self, form: Form) -> str:
        return choice(form.get("subject", ""), list(self._day.plan.selected), "subject")

    def _step(self, form: Form) -> Step[Any]:
        subject = self._subject(form)
        steps = {step.id: step for step in self._day.plan.steps if step.subject == subject}
        return steps[choice(form.get("step", ""), list(steps), "step")]

    def _about(self, form: Form) -> dict[str, Any]:
        subject, _, step = form.get("about", "").rpartition("/")
        found = self._day.plan.step(subject, step)
        return {"subject": found.subject, "step": found.id} if found else {}


async def add_capture(day: Day, form: Form, path: Path) -> None:
    _check_ready(day)
    if not day.official:
        raise InputError(say("no_capture_here"))
    hints = Hints(form.get("host", "").strip() or None)
    with beside.scratch_folder() as scratch:
        try:
            await asyncio.to_thread(
                beside.overhear_for, day.run.folder, scratch, [path], hints, day.announcements.append
            )
        except InputError as error:
            raise _as_uploaded(error, path) from None
        _check_ready(day)
        day.record(beside.moved_in(day.run.folder, scratch))
    await day.judge()


def _check_ready(day: Day) -> None:
    if day.finishing.is_set():
        raise InputError(say("finished"))
    if not day.desk.name:
        raise InputError(say("nameless"))
    if not day.ready:
        raise InputError(say("starting"))


def _as_uploaded(error: InputError, path: Path) -> InputError:
    error.text = Text(*(text.replace(str(path), path.name) for text in (error.text.en, error.text.zh)))
    return error


def _filled(form: Form, field: str) -> str:
    if not (text := form.get(field, "").strip()):
        raise InputError(say("empty"))
    return text


def _language(form: Form) -> Language:
    return Language(choice(form.get("lang"), list(Language), "lang"))


def _file_name(form: Form, upload: bytes) -> str:
    if not upload:
        raise InputError(say("no_file"))
    return file_name(form)


def file_name(form: Form) -> str:
    name = re.sub(r"[^\w.+-]", "_", re.split(r"[/\\]", form.get("filename", ""))[-1])[-_LONGEST_FILE_NAME:]
    return name.strip(".") or "file"

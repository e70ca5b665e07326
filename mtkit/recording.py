"""The entries that make a journal stand alone: what the run is about, and the files that its judges need."""

import hashlib
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

from mtkit import __version__
from mtkit.catalog import Wording
from mtkit.clock import Clock
from mtkit.errors import InputError
from mtkit.files import read_bytes
from mtkit.folder import RunFolder
from mtkit.journal import Entry, Journal
from mtkit.plan import Plan
from mtkit.profiles import profile_toml
from mtkit.suite import InputFile
from mtkit.suites import LoadedSite

say = Wording(__file__)

_COPY_LIMIT_MB = 1024


def start_journal(folder: RunFolder, plan: Plan[Any], clock: Clock, *, simulated: bool = False) -> Journal:
    loaded = plan.loaded
    profiles: dict[str, dict[str, Any]] = {}
    subjects = []
    for subject in loaded.subjects:
        profile_file = None
        if subject.profile is not None:
            profile_file = folder.keep(
                "profiles", f"{subject.profile.name}.toml", profile_toml(subject.profile).encode()
            )
            profiles[profile_file] = subject.profile.model_dump(mode="json", exclude_none=True)
        selected = [check.id for check in plan.selected[subject.id]]
        subjects.append(
            {"id": subject.id, "label": subject.label, "required": subject.required, "selected": selected}
            | {"profile": profile_file}
        )
    site_file = loaded.path and folder.keep(
        "inputs", loaded.path.name, read_bytes(loaded.path, limit_mb=_COPY_LIMIT_MB)
    )
    journal = Journal(folder.journal, clock)
    journal.append(
        "run",
        mtkit=__version__,
        suite="/".join(filter(None, (loaded.suite.name, loaded.suite.variant))),
        simulated=simulated or clock.simulated,
        site=loaded.site.model_dump(mode="json", exclude_none=True),
        site_file=site_file,
        options=plan.options,
        subjects=subjects,
        profiles=profiles,
    )
    return journal


def check_unchanged(head: Entry, loaded: LoadedSite[Any]) -> None:
    """A run goes on only with the site and the profiles that it began with, which its judges will use."""
    profiles = [
        subject.profile.model_dump(mode="json", exclude_none=True) for subject in loaded.subjects if subject.profile
    ]
    stored = [head["profiles"][subject["profile"]] for subject in head["subjects"] if subject["profile"]]
    if (
        head["suite"] != loaded.suite.name
        or loaded.suite.site_model.model_validate(head["site"]) != loaded.site
        or profiles != stored
    ):
        raise InputError(say("changed", copy=head["site_file"]), loaded.path)


def read_ahead(file: InputFile) -> InputFile:
    """For a long file: it is read and hashed for the evidence on another core, while this one parses it."""
    if not file.path.is_file():  # a pipe can be read only once
        return file
    return replace(file, original=ThreadPoolExecutor(1).submit(_original, file.path))


def _original(path: Path) -> tuple[bytes, str]:
    raw = read_bytes(path, limit_mb=_COPY_LIMIT_MB)
    return raw, hashlib.sha256(raw).hexdigest()


def record_input(folder: RunFolder, journal: Journal, file: InputFile, content: Mapping[str, Any]) -> Entry:
    raw, sha256 = file.original.result() if file.original else _original(file.path)
    copy = folder.keep("inputs", file.path.name, raw)
    return journal.append("input", file.subject, name=file.name, file=copy, sha256=sha256, content=content)

"""The head of a journal, which says all that the run is about, so that it can be judged and resumed by itself."""

from typing import Any

from mtkit.base.catalog import Wording
from mtkit.base.clock import Clock
from mtkit.base.decoding import read_bytes
from mtkit.base.errors import InputError
from mtkit.base.tomlfile import LIMIT_MB
from mtkit.base.version import __version__
from mtkit.record.entries import Head, Selection
from mtkit.record.folder import INPUTS, PROFILES, RunFolder
from mtkit.record.journal import Journal
from mtkit.runner.plan import Plan
from mtkit.site.profiles import profile_toml, stored_profile
from mtkit.suite.installed import LoadedSite

say = Wording(__file__)


def start_journal(
    folder: RunFolder, plan: Plan[Any], clock: Clock, *, simulated: bool = False, files: int = 0
) -> Journal:
    loaded = plan.loaded
    profiles: dict[str, dict[str, Any]] = {}
    kept: dict[int, str] = {}  # many subjects share one profile
    subjects = []
    for subject in loaded.subjects:
        profile_file = kept.get(id(subject.profile))
        if subject.profile is not None and profile_file is None:
            profile_file = kept[id(subject.profile)] = folder.keep(
                PROFILES, f"{subject.profile.name}.toml", profile_toml(subject.profile).encode()
            )
            profiles[profile_file] = subject.profile.model_dump(mode="json", exclude_none=True)
        selected = [check.id for check in plan.selected[subject.id]]
        subjects.append(Selection(subject.id, subject.label, subject.required, selected, profile_file))
    path = loaded.path
    site_file = folder.keep(INPUTS, path.name, read_bytes(path, limit_mb=LIMIT_MB)) if path else None
    journal = Journal(folder.journal, clock)
    head = Head(
        mtkit=__version__,
        suite="/".join(filter(None, (loaded.suite.name, loaded.suite.variant))),
        simulated=simulated or clock.simulated,
        site=loaded.site.model_dump(mode="json", exclude_none=True),
        site_file=site_file,
        options=plan.options,
        subjects=subjects,
        profiles=profiles,
        files=files,
    )
    journal.append(head)
    return journal


def check_unchanged(head: Head, loaded: LoadedSite[Any]) -> None:
    """A run goes on only with the site and the profiles that it began with, which its judges will use."""
    profiles = [subject.profile for subject in loaded.subjects if subject.profile]
    known = {name: stored_profile(data, loaded.suite.profiles) for name, data in head.profiles.items()}
    stored = [known[subject.profile] for subject in head.subjects if subject.profile]
    if (
        head.suite != loaded.suite.name
        or loaded.suite.site_model.model_validate(head.site) != loaded.site
        or profiles != stored
    ):
        raise InputError(say("changed", copy=head.site_file), loaded.path)

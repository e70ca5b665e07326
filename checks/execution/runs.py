"""The run that the suite makes of a log, or of a stored run's telemetry."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import to_builtins

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.site.profiles import Profile
from mtkit.suite.contract import InputFile, Subject, Suite
from mtkit.suite.files import FileRun
from mtkit.suite.installed import LoadedSite
from mtkit.tables.cells.long_column import rested
from mtkit.tables.series.log import Log

from ..products import RESERVES, Product
from . import hours, scoring
from .judges import ONLINE, RATE
from .reading import Given, Reading
from .reserves import load_baseline
from .rules import Resource
from .scored import LOG, ExecutionSite
from .seconds import Seconds

say = Wording(__file__)


def file_run(
    suite: Suite[Any],
    file: InputFile,
    log: Log,
    given: Given,
    profile: Profile,
    *,
    dispatches: Sequence[str] = (),
    online: bool = False,
) -> FileRun:
    product, reading = given.product, Reading(log, file.path, given, profile)
    if bool(dispatches) != (product in RESERVES):
        raise InputError(
            say("no_dispatch" if product in RESERVES else "not_dispatched", product=product.label), "--dispatch"
        )
    seconds = reading.seconds()
    if product in RESERVES:
        times = [reading.moment(each) for each in dispatches]
        scored = hours.of_reserve(profile, product, seconds, given.award_mw, times, reading.resource)
    else:
        if product is Product.SREG and reading.resource is Resource.LOAD:
            seconds = _shed(profile, seconds)
            reading.assumptions.append(say("shed"))
        scored = hours.Regulation(profile, product, seconds, given.award_mw).scored(reading.step_s)
    label = say("label", file=file.subject, product=product.label, award=given.award_mw)
    subject = Subject(file.subject, label, (RATE.id, *[ONLINE.id] * online), profile, on_request=(ONLINE.id,))
    content = {"scored": to_builtins(scored), "notes": reading.notes, "assumptions": reading.assumptions}
    others: list[tuple[InputFile, dict[str, Any]]] = [
        (InputFile(name, subject.id, path), {}) for name, path in reading.files.items()
    ]
    site = ExecutionSite(product=product, award_mw=given.award_mw)
    return FileRun(LoadedSite(suite, site, [subject]), [(file, content), *others])


def log_file(path: Path) -> InputFile:
    return InputFile(LOG, path.name, path)


def _shed(profile: Profile, seconds: Seconds) -> Seconds:
    """A load's output is what it sheds against its mean before each event."""
    owed, output = scoring.owed_by_sreg(profile, seconds), np.where(np.isnan(seconds.output[:]), np.nan, 0)
    lead = int(profile.setting("sreg_response_s") - profile.setting("response_s"))
    edges = np.flatnonzero(np.diff(owed, prepend=False, append=False))
    for first, end in edges.reshape(-1, 2).tolist():
        event = slice(first - lead, end + int(profile.setting("response_s")))
        output[event] = seconds.output[event] - load_baseline(profile, seconds, seconds.start + event.start)
    return replace(seconds, output=rested(output))

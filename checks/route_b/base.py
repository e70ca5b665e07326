"""What this suite's judges share: the run's settings, its files, and the joining of an item's parts."""

from collections.abc import Sequence
from dataclasses import replace
from enum import StrEnum
from typing import Any

from mtkit.base.catalog import Wording
from mtkit.base.findings import Basis, Finding, Verdict, worst
from mtkit.base.text import Text, sentences
from mtkit.site.model import Site
from mtkit.site.profiles import Profile
from mtkit.suite import evidence
from mtkit.suite.evidence import with_reading

say = Wording(__file__)

NAME = "route-b"
MINUTE_S = 60
MINUTE_PATTERN = "%Y-%m-%d %H:%M"


class File(StrEnum):
    """Each is named as its flag is."""

    READINGS = "readings"
    REFERENCE = "reference"
    MESSAGES = "messages"
    SENT = "sent-messages"
    PACKETS = "packets"
    POWER = "power"
    CHAMBER = "chamber"


HANDED_IN = (File.READINGS, File.MESSAGES)


class RouteBSite(Site):
    suite: str = NAME
    start: int | None = None
    minutes: int | None = None
    sim_card: bool = False


Evidence = evidence.Evidence[RouteBSite]


def rows_of(evidence: Evidence, file: File) -> list[Any]:
    """In order of time, which comes first in each. None at all if the file was not given."""
    entry = evidence.input(file)
    return entry.content["rows"] if entry else []


def from_files(finding: Finding, evidence: Evidence, *files: File) -> Finding:
    for entry in filter(None, map(evidence.input, files)):
        finding = with_reading(finding, entry)
    return finding


def not_given(file: File) -> Finding:
    return say.inconclusive("not_given", what=say(f"file.{file}"), flag=f"--{file}")


def assumed(profile: Profile, *names: str) -> list[Text]:
    return [
        say("assumed", name=name, text=say(f"setting.{name}", value=profile.setting(name)))
        for name in names
        if profile.settings[name].basis is Basis.ASSUMED
    ]


def all_of(parts: Sequence[Finding]) -> Finding:
    """The worst part speaks for all, and the others follow in its details."""
    deciding = worst(parts)
    if deciding.verdict is Verdict.PASS:
        whole = replace(deciding, summary=sentences(*(part.summary for part in parts)))
    else:
        others = [sentences(part.summary, part.fix) for part in parts if part is not deciding]
        whole = replace(deciding, details=()).adding(details=others)
    for part in (deciding, *parts):
        whole = whole.adding(
            measured=part.measured,
            entries=part.entries,
            details=part.details,
            advisories=part.advisories,
            assumptions=part.assumptions,
        )
    return whole

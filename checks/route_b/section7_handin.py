"""Section 7: the form of the files that are handed in, and a copy in that form."""

import csv
import io
from collections.abc import Mapping
from enum import StrEnum
from pathlib import PurePosixPath
from typing import Any

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding
from mtkit.base.text import Text, listing
from mtkit.base.times import shown

from .base import HANDED_IN, MINUTE_PATTERN, Evidence, File, assumed, not_given, rows_of
from .section6_1_readings import by_minute, divided

say = Wording(__file__)

_LINES_SHOWN = 5


class Flaw(StrEnum):
    NOT_CSV = "not_csv"
    ENCODING = "encoding"
    MARK = "mark"
    HEADER = "header"
    STRAY = "stray"
    UNTIMED = "untimed"
    COLUMNS = "columns"
    TIME = "time"
    UNQUOTED = "unquoted"
    NUMBER = "number"
    NO_VALUE = "no_value"
    DIVIDED = "divided"


_BEYOND_MENDING = (Flaw.UNTIMED, Flaw.NO_VALUE, Flaw.DIVIDED)  # a copy would have to drop or invent data
_OF_THE_WHOLE_FILE = (Flaw.NOT_CSV, Flaw.ENCODING, Flaw.MARK)


def judge(evidence: Evidence) -> Finding:
    entries = [entry for file in HANDED_IN if (entry := evidence.input(file))]
    if not entries:
        return not_given(File.READINGS)
    tolerated = {Flaw.UNQUOTED, Flaw.HEADER} if evidence.profile.setting("header_allowed") else {Flaw.UNQUOTED}
    names = {entry.name: PurePosixPath(entry.file).name for entry in entries}
    flaws = {entry.name: _flaws(entry.name, entry.content, rows_of(evidence, File.REFERENCE)) for entry in entries}
    found = [(flaw, _told(names[file], flaw, lines)) for file, own in flaws.items() for flaw, lines in own.items()]
    kinds = {flaw for flaw, _ in found}
    if problems := [text for flaw, text in found if flaw not in tolerated]:
        remedy = say("by_hand" if kinds.intersection(_BEYOND_MENDING) else "by_flag")
        finding = say.failed("departs", first=problems[0], remedy=remedy).adding(details=problems[1:])
    else:
        finding = say.passed("conforms", names=listing(names.values()))
    return finding.adding(
        measured={"flaws": {file: list(own) for file, own in flaws.items()}},
        entries=[entry.seq for entry in entries],
        advisories=[text for flaw, text in found if flaw in tolerated],
        assumptions=assumed(evidence.profile, "header_allowed") if Flaw.HEADER in kinds else [],
    )


def obstacle(file: File, name: str, content: Mapping[str, Any], reference: list[Any]) -> Text | None:
    """Why no conforming copy of this file can be made."""
    flaws = _flaws(file, content, reference)
    return next((_told(name, flaw, flaws[flaw]) for flaw in _BEYOND_MENDING if flaw in flaws), None)


def conforming_copy(content: Mapping[str, Any]) -> bytes:
    """For the laboratory's importer and not for Excel: no byte-order mark, and every message as it was received."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    for minute, _, held in content["rows"]:
        writer.writerow([shown(minute, MINUTE_PATTERN), *([held] if isinstance(held, str) else map(int, held))])
    return text.getvalue().encode("utf-8", "replace")


def _flaws(file: str, content: Mapping[str, Any], reference: list[Any]) -> dict[Flaw, list[int]]:
    found = dict(content["flaws"])
    if file == File.READINGS and divided(by_minute(content["rows"]), by_minute(reference)):
        found[Flaw.DIVIDED] = [line for _, line, _ in content["rows"]]
    return {flaw: sorted(found[flaw]) for flaw in Flaw if flaw in found}


def _told(name: str, flaw: Flaw, lines: list[int]) -> Text:
    if flaw in _OF_THE_WHOLE_FILE:
        return say("in_file", name=name, flaw=say(f"flaw.{flaw}"))
    return say("in_lines", name=name, flaw=say(f"flaw.{flaw}"), lines=listing(lines, most=_LINES_SHOWN))

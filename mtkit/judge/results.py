"""The results of a run, from which every output is drawn, and their form in `results.json`."""

import json
import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import msgspec

from mtkit.base import times
from mtkit.base.catalog import Wording
from mtkit.base.findings import WORST_FIRST, Basis, Finding, Verdict
from mtkit.base.text import Language, Text
from mtkit.base.version import __version__

say = Wording(__file__)

FORMAT = 1

_EXIT_STATUS = {Verdict.PASS: 0, Verdict.FAIL: 1, Verdict.INCONCLUSIVE: 3, Verdict.ERROR: 3}


_OF_CAPTURES = ("captured", "captures", "disagreements", "in_captures")  # left out of the JSON where there is none


@dataclass(frozen=True)
class CaptureSummary:
    name: str
    sha256: str
    packets: int
    cut_short: bool
    folder: str = ""  # of the journal that was made from it, if that is not the run's own


@dataclass(frozen=True)
class Seen:
    """What a capture shows of a check whose outcome is attested. Its entries are those of the journal in `folder`."""

    folder: str
    finding: Finding
    cause: str | None

    def as_result(self, attested: "Result") -> "Result":
        return replace(attested, finding=self.finding, cause=self.cause, in_captures=())


@dataclass(frozen=True)
class Result:
    id: str
    subject: str
    title: Text
    clause: Text
    criterion: Text
    method: Text
    basis: Basis
    finding: Finding
    cause: str | None = None  # names what kept the check from running; results that share one are shown together
    in_captures: tuple[Seen, ...] = ()

    @property
    def verdict(self) -> Verdict:
        return self.finding.verdict

    @property
    def summary(self) -> Text:
        return self.finding.summary

    @property
    def measured(self) -> Mapping[str, Any]:
        return self.finding.measured


@dataclass(frozen=True)
class SubjectSummary:
    id: str
    label: Text
    required: tuple[str, ...]


@dataclass(frozen=True)
class Loosened:
    """A limit that the user made easier to meet."""

    name: str
    bundled: float
    value: float
    bars_pass: bool
    subjects: tuple[str, ...]
    checks: tuple[str, ...]
    text: Text


@dataclass(frozen=True)
class Results:
    suite: str
    title: Text
    document: Text
    owner: str
    simulated: bool
    started: float
    ended: float
    interrupted: bool
    subjects: tuple[SubjectSummary, ...]
    alarms: tuple[Text, ...]  # what needs a person now, such as an output that was not put back
    results: tuple[Result, ...]
    mtkit: str = __version__
    reminders: tuple[Text, ...] = ()  # what is left for a person, and is no danger
    loosened: tuple[Loosened, ...] = ()
    captured: bool = False  # the verdicts are from the captures; otherwise those only stand beside them
    captures: tuple[CaptureSummary, ...] = ()
    disagreements: tuple[Text, ...] = ()  # between an attested outcome and a capture

    @property
    def verdict(self) -> Verdict:
        """Never a pass with an alarm."""
        verdicts = [result.verdict for result in self.results] + [Verdict.INCONCLUSIVE] * bool(self.alarms)
        return min(verdicts, key=WORST_FIRST.index, default=Verdict.INCONCLUSIVE)

    @property
    def banner(self) -> Text:
        return say("alarm") if self.alarms and self.verdict is not Verdict.FAIL else verdict_word(self.verdict)

    @property
    def exit_status(self) -> int:
        return _EXIT_STATUS[self.verdict]

    @property
    def counts(self) -> Counter[Verdict]:
        return Counter(result.verdict for result in self.results)

    @property
    def required(self) -> int:
        return sum(len(subject.required) for subject in self.subjects)

    @property
    def decided(self) -> int:
        return self.counts[Verdict.PASS] + self.counts[Verdict.FAIL]


def to_json(results: Results, language: Language, *, ascii_only: bool = False) -> str:
    text = to_bytes(results, language).decode()
    return json.dumps(json.loads(text), indent=2) + "\n" if ascii_only else text


def to_bytes(results: Results, language: Language) -> bytes:
    """Texts are plain strings in one language; `translations` maps each of them to the other."""
    other = Language.EN if language is Language.ZH else Language.ZH
    translations: dict[str, str] = {}

    def encode(value: object) -> object:
        if isinstance(value, Text):
            translations[value.render(language)] = value.render(other)
            return value.render(language)
        if isinstance(value, Result):
            head = {"id": value.id, "subject": value.subject} | _fields(value.finding) | _fields(value)
            return {key: part for key, part in head.items() if key != "finding"}
        if isinstance(value, Seen):
            return {"folder": value.folder, "cause": value.cause} | _fields(value.finding)
        if isinstance(value, SubjectSummary | Loosened | CaptureSummary):
            return _fields(value)
        raise TypeError(f"{type(value).__name__} does not belong in results")

    document = {"format": FORMAT, "suite": results.suite, "verdict": results.verdict, "simulated": results.simulated}
    document |= {"language": language}
    document |= {
        "coverage": {"required": results.required, "selected": len(results.results), "decided": results.decided}
    }
    document |= _fields(results) | {"started": times.stored(results.started), "ended": times.stored(results.ended)}
    document |= {"translations": translations}  # last, since it fills as the rest is encoded
    flat = json.dumps(document, default=encode, allow_nan=False, ensure_ascii=False).encode("utf-8", "replace")
    return msgspec.json.format(flat, indent=2) + b"\n"  # Python's own indenting is ten times slower


def from_json(content: bytes) -> tuple[Results, Language] | None:
    """The results and the language that they were written in; None if this is no `results.json` that we can read."""
    try:
        stored = json.loads(content, parse_float=_finite, parse_constant=_finite)
        return (_results(stored), Language(stored["language"])) if stored["format"] <= FORMAT else None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None


def _results(stored: dict[str, Any]) -> Results:
    def text(written: str) -> Text:
        other = _string(stored["translations"][written])
        return Text(other, written) if stored["language"] == Language.ZH else Text(written, other)

    return Results(
        suite=_string(stored["suite"]),
        owner=_string(stored["owner"]),
        mtkit=_string(stored["mtkit"]),
        simulated=bool(stored["simulated"]),
        interrupted=bool(stored["interrupted"]),
        title=text(stored["title"]),
        document=text(stored["document"]),
        started=times.from_stored(stored["started"]),
        ended=times.from_stored(stored["ended"]),
        subjects=tuple(
            SubjectSummary(_string(each["id"]), text(each["label"]), tuple(map(_string, each["required"])))
            for each in stored["subjects"]
        ),
        alarms=tuple(map(text, stored["alarms"])),
        reminders=tuple(map(text, stored.get("reminders", ()))),
        loosened=tuple(_loosened(each, text) for each in stored.get("loosened", ())),
        results=tuple(_result(each, text) for each in stored["results"]),
        captured=bool(stored.get("captured")),
        captures=tuple(map(_capture, stored.get("captures", ()))),
        disagreements=tuple(map(text, stored.get("disagreements", ()))),
    )


def _capture(stored: dict[str, Any]) -> CaptureSummary:
    name, sha256, folder = (_string(stored[key]) for key in ("name", "sha256", "folder"))
    return CaptureSummary(name, sha256, int(stored["packets"]), bool(stored["cut_short"]), folder)


def _loosened(stored: dict[str, Any], text: Callable[[str], Text]) -> Loosened:
    subjects, checks = (tuple(map(_string, stored[name])) for name in ("subjects", "checks"))
    numbers = float(stored["bundled"]), float(stored["value"])
    return Loosened(
        _string(stored["name"]), *numbers, bool(stored["bars_pass"]), subjects, checks, text(stored["text"])
    )


def _finding(stored: dict[str, Any], text: Callable[[str], Text]) -> Finding:
    optional: dict[str, Any] = {
        name: None if stored[name] is None else text(stored[name]) for name in ("expected", "observed", "fix")
    }
    lists = {name: tuple(map(text, stored[name])) for name in ("details", "advisories", "assumptions", "attestations")}
    return Finding(
        Verdict(stored["verdict"]),
        text(stored["summary"]),
        measured=dict(stored["measured"]),
        entries=tuple(map(int, stored["entries"])),
        **optional | lists,
    )


def _result(stored: dict[str, Any], text: Callable[[str], Text]) -> Result:
    seen = (
        Seen(_string(each["folder"]), _finding(each, text), each["cause"]) for each in stored.get("in_captures", ())
    )
    texts = {name: text(stored[name]) for name in ("title", "clause", "criterion", "method")}
    basis = Basis(stored["basis"])
    check_id, subject = _string(stored["id"]), _string(stored["subject"])
    return Result(
        check_id,
        subject,
        **texts,
        basis=basis,
        finding=_finding(stored, text),
        cause=stored["cause"],
        in_captures=tuple(seen),
    )


def _string(value: object) -> str:
    if not isinstance(value, str):
        raise TypeError(value)
    return value


def _finite(written: str) -> float:
    if not math.isfinite(number := float(written)):
        raise ValueError(written)
    return number


def _fields(record: Any) -> dict[str, Any]:
    every = {field.name: getattr(record, field.name) for field in fields(record)}
    return {name: value for name, value in every.items() if value or name not in _OF_CAPTURES}


def verdict_word(verdict: Verdict) -> Text:
    return say(f"verdict.{verdict}")

"""What the user's own values do to a result: it names them, and a limit loosened too far gives no pass."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding
from mtkit.base.text import Text, listing
from mtkit.judge.results import Loosened
from mtkit.site.edits import Edit
from mtkit.suite.contract import Check
from mtkit.suite.evidence import Evidence

say = Wording(__file__)

_MOST_NAMED = 8


def edits_under(check: Check[Any], evidence: Evidence[Any]) -> list[Edit]:
    """The user's numbers that the check rests on."""
    of_profile = evidence.profile.edits() if evidence.has_profile else []
    of_site = check.limits(evidence) if check.limits else ()
    return [edit for edit in (*of_profile, *of_site) if edit.value != edit.bundled and edit.rule.covers(check.id)]


def with_own_values(finding: Finding, check: Check[Any], evidence: Evidence[Any]) -> Finding:
    edits = edits_under(check, evidence)
    notes = [say("own_value", change=_change(edit)) for edit in edits]
    if evidence.has_profile:
        profile = evidence.profile
        if entries := [name for name in profile.changed if profile.rule(name).covers(check.id)]:
            notes.append(say("own_entries", profile=profile.name, names=listing(entries, most=_MOST_NAMED)))
    if barring := [edit for edit in edits if edit.bars_pass]:
        bounds = listing(say("bound", name=_name(edit), value=_amount(edit, edit.loosest)) for edit in barring)
        finding = finding.doubted(say.inconclusive("too_loose", changes=listing(map(_change, barring)), bounds=bounds))
    return finding.adding(assumptions=notes)


def loosened(uses: Iterable[tuple[Edit, str, str]]) -> tuple[Loosened, ...]:
    """Each limit once, from each edit with a subject and a check that rest on it. Those that bar a pass come first."""
    places: dict[Edit, list[tuple[str, str]]] = defaultdict(list)
    for edit, subject, check_id in uses:
        if edit.loosens:
            places[edit].append((subject, check_id))
    return tuple(_loosened(edit, places[edit]) for edit in sorted(places, key=lambda edit: not edit.bars_pass))


def _loosened(edit: Edit, places: Sequence[tuple[str, str]]) -> Loosened:
    subjects, checks = (tuple(dict.fromkeys(each)) for each in zip(*places, strict=True))
    where = {"checks": listing(checks, most=_MOST_NAMED), "subjects": listing(subjects, most=3)}
    text = say("barring" if edit.bars_pass else "loosened", change=_change(edit), **where)
    return Loosened(edit.name, edit.bundled, edit.value, edit.bars_pass, subjects, checks, text)


def _change(edit: Edit) -> Text:
    return say("change", name=_name(edit), value=_amount(edit, edit.value), bundled=_amount(edit, edit.bundled))


def _name(edit: Edit) -> Text | str:
    return edit.label or edit.name


def _amount(edit: Edit, number: float | None) -> str:
    return f"{number:.10g}{edit.unit}"

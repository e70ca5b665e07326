"""The summary at the end of a run: failures first, the verdict last."""

from collections import defaultdict
from collections.abc import Sequence

from rich.text import Text as Styled

from mtkit.base.catalog import Wording
from mtkit.base.findings import WORST_FIRST, Verdict
from mtkit.base.text import Text, listing, sentences
from mtkit.judge.results import Result, Results, verdict_word
from mtkit.report import phrases
from mtkit.report.phrases import label
from mtkit.report.screen import Screen

say = Wording(__file__)

ALARM = "bold white on red"
STYLES = {Verdict.PASS: "green", Verdict.FAIL: "red", Verdict.INCONCLUSIVE: "yellow", Verdict.ERROR: "magenta"}
_MOST_SUBJECTS_IN_FULL = 6
_MOST_FINDINGS = 30
_NO_LABEL = Text.plain("")


def show_results(screen: Screen, results: Results, *, all_assumptions: bool = False) -> None:
    screen.line()
    screen.line(results.title, "bold")
    screen.line(listing(filter(None, (results.owner, phrases.period(results)))))
    if results.simulated:
        screen.line(phrases.simulated(), "bold cyan")
    if mark := phrases.from_capture(results):
        screen.line(mark, "bold cyan")
    for file in results.captures:
        screen.rows([("-", phrases.capture_file(file))], indent=2)
        screen.line(Text.plain(f"    SHA-256 {file.sha256}"), "dim")
    groups = phrases.to_attend(results)
    for group in groups[:_MOST_FINDINGS]:
        _show_finding(screen, group)
    if len(groups) > _MOST_FINDINGS:
        screen.line(say("more", count=len(groups) - _MOST_FINDINGS))
    _show_passes(screen, results)
    for kind in phrases.NOTE_KINDS:
        _show_notes(screen, results, kind, of_passes=all_assumptions or kind != "assumptions")
    if results.loosened:
        screen.line()
        screen.line(label("loosened"), "bold yellow")
        screen.rows([("-", each.text) for each in results.loosened], indent=2)
    _show_captures(screen, results)
    screen.line()
    verdict = say("verdict", verdict=results.banner, tally=phrases.tally(results))
    screen.line(
        sentences(verdict, phrases.coverage(results)), ALARM if results.alarms else f"bold {STYLES[results.verdict]}"
    )
    screen.line(phrases.self_check(), "dim")


def _verdict(screen: Screen, verdict: Verdict) -> Styled:
    return screen.styled(verdict_word(verdict), f"bold {STYLES[verdict]}")


def _show_finding(screen: Screen, group: Sequence[Result]) -> None:
    result, finding = group[0], group[0].finding
    alone = len(group) == 1 or result.verdict is Verdict.FAIL
    heading = say("heading", id=result.id, title=result.title, subject=result.subject) if alone else finding.summary
    parts = [(_NO_LABEL, [finding.summary])] if alone else []
    parts += [(label("clause"), [result.clause])] if result.verdict is Verdict.FAIL else []
    if len(group) > 1:
        background = [(label("affects"), [_which(group, with_subjects=True)])]
    else:
        background = [(name, [*texts]) for name, texts in phrases.background(finding)]
    rows = [
        (screen.styled(_NO_LABEL if index else name, "dim"), text)
        for name, texts in (*parts, *phrases.account(finding), *background)
        for index, text in enumerate(texts)
    ]
    screen.line()
    screen.rows([(_verdict(screen, result.verdict), screen.styled(heading, "bold"))])
    screen.rows(rows, indent=2)


def _show_captures(screen: Screen, results: Results) -> None:
    if seen := [each.as_result(result) for result in results.results for each in result.in_captures]:
        screen.line()
        screen.line(label("in_capture"), "bold")
        several = len({result.id for result in results.results}) < len(results.results)
        groups = {verdict: [each for each in seen if each.verdict is verdict] for verdict in WORST_FIRST}
        rows = [(_verdict(screen, key), _which(own, with_subjects=several)) for key, own in groups.items() if own]
        screen.rows(rows, indent=2)
    if results.disagreements:
        screen.line()
        screen.line(label("disagreements"), "bold yellow")
        screen.rows([("-", text) for text in results.disagreements], indent=2)


def _show_passes(screen: Screen, results: Results) -> None:
    passed: dict[str, list[Result]] = defaultdict(list)
    for result in results.results:
        if result.verdict is Verdict.PASS:
            passed[result.subject].append(result)
    if len(results.subjects) > _MOST_SUBJECTS_IN_FULL:
        with_trouble = {result.subject for result in results.results if result.verdict is not Verdict.PASS}
        if clean := [subject for subject in passed if subject not in with_trouble]:
            screen.line()
            screen.rows(
                [(_verdict(screen, Verdict.PASS), say("all_passed", subjects=phrases.subject_ids(clean, most=20)))]
            )
        return
    for subject in (subject for subject in results.subjects if subject.id in passed):
        screen.line()
        screen.line(subject.label, "bold")
        rows = [(_verdict(screen, each.verdict), each.id, _with_title(screen, each)) for each in passed[subject.id]]
        screen.rows(rows, indent=2)
        if len(results.results) <= _MOST_SUBJECTS_IN_FULL:  # a short run has room to say how it was judged
            details = dict.fromkeys(text for each in passed[subject.id] for text in each.finding.details)
            screen.rows([("-", screen.styled(text, "dim")) for text in details], indent=2)


def _with_title(screen: Screen, result: Result) -> Styled:
    return screen.styled(say("title", title=result.title)) + screen.styled(result.finding.summary, "dim")


def _show_notes(screen: Screen, results: Results, kind: str, *, of_passes: bool) -> None:
    notes: dict[Text, list[Result]] = defaultdict(list)
    for result in results.results:
        for text in getattr(result.finding, kind):
            notes[text].append(result)
    shown = {
        text: own for text, own in notes.items() if of_passes or any(each.verdict is not Verdict.PASS for each in own)
    }
    several = len({result.id for result in results.results}) < len(results.results)  # some check has two subjects
    rows = [("-", say("note", which=_which(group, with_subjects=several), text=text)) for text, group in shown.items()]
    if rows:
        most = len(rows) if kind == "assumptions" and of_passes else _MOST_FINDINGS
        screen.line()
        screen.line(label(kind), "bold")
        screen.rows(rows[:most], indent=2)
        if len(rows) > most:
            screen.line(say("more", count=len(rows) - most))
    if len(notes) > len(shown):
        screen.line()
        screen.line(say("other_assumptions", count=len(notes) - len(shown)), "dim")


def _which(results: Sequence[Result], *, with_subjects: bool) -> Text:
    ids = listing(dict.fromkeys(result.id for result in results))
    subjects = phrases.subject_ids((result.subject for result in results), most=5)
    return say("which", ids=ids, subjects=subjects) if with_subjects else ids

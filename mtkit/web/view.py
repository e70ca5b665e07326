"""The page as HTML. It is made of named parts, and the script swaps in those that have changed."""

import secrets
from dataclasses import dataclass
from functools import cache
from typing import Any

import jinja2

from mtkit.base import times
from mtkit.base.catalog import Wording
from mtkit.base.findings import Verdict
from mtkit.base.text import Language, Text
from mtkit.judge.beside import disagrees
from mtkit.judge.results import Result, verdict_word
from mtkit.report import phrases
from mtkit.runner.plan import Step
from mtkit.suite.checklist import Preparation
from mtkit.suite.contract import Subject
from mtkit.tables.options import QuestionError
from mtkit.web import chart, reading
from mtkit.web.day import Day
from mtkit.web.history import Attempt
from mtkit.web.overview import Overview
from mtkit.web.uploads import CAPTURE_LIMIT_MB

say = Wording(__file__)

_MOST_SUBJECTS_AT_ONCE = 4
_THIS_PROCESS = secrets.token_hex(4)  # a page left open across a resume must not match new forms


@dataclass(frozen=True)
class Card:
    """One step, with the checks that it feeds."""

    id: str
    step: Step[Any]
    instruction: Text | None
    results: list[Result]
    attempts: list[Attempt]
    running: bool
    launchable: bool
    once: str
    open: bool  # still to be done
    folded: bool


class View:
    def __init__(self, day: Day, language: Language, chosen: str | None) -> None:
        self.day, self.language = day, language
        self.every_subject = [subject for subject in day.plan.loaded.subjects if day.plan.selected[subject.id]]
        self.paged = len(self.every_subject) > _MOST_SUBJECTS_AT_ONCE
        one = [subject for subject in self.every_subject if subject.id == chosen] or self.every_subject[:1]
        self.subjects = one if self.paged else self.every_subject
        self.overview, self.unrestored = Overview(day), day.unrestored()
        self.cards = {subject.id: self._cards(subject) for subject in self.subjects}
        self.all_cards = [card for cards in self.cards.values() for card in cards]
        waiting = (card for card in self.all_cards if card.open and not card.running and not day.finishing.is_set())
        self.next = next(waiting, None)

    def page(self, token: str) -> str:
        return (
            _environment(self.language)
            .get_template("page.html")
            .render(self._context(), parts=self.parts(), macros=self._macros(), token=token)
        )

    def parts(self) -> dict[str, str]:
        macros = self._macros()
        parts = {
            name: getattr(macros, name)()
            for name in (
                "status",
                "alarms",
                "waiting",
                "progress",
                "grid",
                "preparations",
                "news",
                "remarks",
                "captures",
                "ending",
                "watching",
            )
        }
        parts |= {card.id: macros.card(card) for card in self.all_cards}
        return parts | {f"live-{index}": macros.live(subject) for index, subject in enumerate(self.subjects)}

    def question(self, question: QuestionError) -> str:
        return str(self._macros().question(question))

    def without_flags(self, text: Text) -> Text:
        return reading.without_flags(text, self.day.plan.loaded.suite.input_checks)

    def remedy(self, result: Result) -> Text | None:
        if f"remedy.{result.cause}" in say and not self.day.finishing.is_set():
            return say(f"remedy.{result.cause}")
        return result.finding.fix and self.without_flags(result.finding.fix)

    def preparations(self) -> list[tuple[Preparation, bool | None]]:
        """Each with what the tool can tell of it."""
        loaded, results = self.day.plan.loaded, self.day.results.results if self.day.results else ()

        def told(preparation: Preparation) -> bool | None:
            verdicts = {
                result.verdict for result in results if result.id == preparation.shown_by and not self.day.official
            }
            return False if Verdict.FAIL in verdicts else True if verdicts == {Verdict.PASS} else preparation.holds

        return [(each, told(each)) for each in self.day.run.suite.checklist.preparations(loaded.site)]

    def is_prepared(self, preparations: list[tuple[Preparation, bool | None]]) -> bool:
        ticked = {name for name, tick in self.day.history.ticks.items() if tick.on}
        return all(each.id in ticked if told is None else told for each, told in preparations)

    def listening(self, subject: Subject) -> Step[Any] | None:
        """The longest of the subject's steps that run in the background now."""
        steps = [card.step for card in self.cards[subject.id] if card.running and card.step.background]
        return max((step for step in steps if step.seconds), key=lambda step: step.seconds, default=None)

    def input_kinds(self) -> list[tuple[str, str, list[Subject]]]:
        selected = self.day.plan.selected
        kinds = [
            (name, check_id, [s for s in self.subjects if any(check.id == check_id for check in selected[s.id])])
            for name, check_id in self.day.plan.loaded.suite.input_checks.items()
        ]
        return [] if self.day.official else [kind for kind in kinds if kind[2]]

    def capture_command(self) -> str | None:
        """Double quotes, which every shell takes."""
        of_site = self.day.run.suite.checklist.capture_filter
        if not (self.day.official and of_site):
            return None
        return f'dumpcap -i INTERFACE -f "{of_site(self.day.plan.loaded.site)}" -s 0 -B 64 -w official-day.pcapng'

    def _cards(self, subject: Subject) -> list[Card]:
        """In the order of the source document. A step that feeds no check by name follows the first."""
        day = self.day
        order = [check.step for check in day.plan.selected[subject.id]]
        steps = [
            step for step in day.plan.steps if step.subject == subject.id and (step.id in order or not day.official)
        ]
        cards = []
        for step in sorted(steps, key=lambda step: order.index(step.id) if step.id in order else 0.5):
            key = (subject.id, step.id)
            results, attempts = day.results_of(step), day.history.attempts[key]
            unentered = any(not day.history.attested[subject.id, result.id] for result in results)
            aided = {self.overview.states[subject.id][check] for check in step.aids}
            needless = aided == {Verdict.PASS}
            card = Card(
                f"step-{day.plan.steps.index(step)}",
                step,
                day.run.suite.checklist.instruction(step.id, day.official),
                results,
                attempts,
                running=key in day.running,
                launchable=day.may_launch(step),
                once=f"{_THIS_PROCESS}/{subject.id}/{step.id}/{day.launches[key]}/{len(attempts)}",
                open=unentered if day.official else not needless and (not attempts or attempts[-1].ending is None),
                folded=self._is_done(step, results, attempts),
            )
            cards.append(card)
        return cards

    def _is_done(self, step: Step[Any], results: list[Result], attempts: list[Attempt]) -> bool:
        """Only what needs no further look: all passed, with no advisory, no dispute, and nothing left standing."""
        key, states = (step.subject, step.id), self.overview.states[step.subject]
        if key in self.day.running or any(
            (left.change.subject, left.change.step) == key for left, _ in self.unrestored
        ):
            return False
        taken = bool(results) if self.day.official else bool(attempts) and attempts[-1].ending == "done"
        return taken and all(
            states[each.id] == Verdict.PASS
            and not each.finding.advisories
            and (each.subject, each.id) not in self.overview.disputed
            for each in results
        )

    def _macros(self) -> Any:
        return _environment(self.language).get_template("parts.html").make_module(self._context())

    def _context(self) -> dict[str, object]:
        day = self.day
        return {"view": self, "day": day, "history": day.history, "loaded": day.plan.loaded, "lang": self.language}


@cache
def _environment(language: Language) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mtkit.templates", "web"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value.render(language) if isinstance(value, Text) else value,
    )
    environment.globals.update(
        say=say,
        phrases=phrases,
        verdict_word=verdict_word,
        time_of_day=times.time_of_day,
        chart=chart,
        reading=reading,
        disagrees=disagrees,
        capture_limit_mb=CAPTURE_LIMIT_MB,
    )
    return environment

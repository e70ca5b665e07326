"""Section 6.2: the terminal messages that were received against those that the meter sent."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding
from mtkit.base.text import Text

from .base import Evidence, File, assumed, from_files, not_given, rows_of
from .period import Period, full_minutes, messages_period
from .section6_1_6_2_limits import Attempt, Outcome, explained, judge_success

say = Wording(__file__)

Message = tuple[int, str]
_LONGEST_SHOWN = 160
_CHANGES = {"spacing": re.compile(r"\s"), "encoding": re.compile(r"[^!-~]|\?")}


def attempts(evidence: Evidence) -> list[Attempt]:
    period = evidence.derived(messages_period)
    if period is None or evidence.input(File.MESSAGES) is None:
        return []
    slack_s = evidence.profile.setting("clock_slack_s")
    sent = _distinct(evidence, File.SENT)
    received = [message for message in _distinct(evidence, File.MESSAGES) if message[0] < period.end + slack_s]
    read = set(_sendings(received, sent, slack_s))
    garbled = {minute: text for text, minute in _never_sent(evidence, period).items()}

    def attempt(minute: int, text: str) -> Attempt:
        if (minute, text) in read:
            return Attempt(minute, Outcome.MATCHED, _shown(text), _shown(text))
        if minute in garbled:
            return Attempt(minute, Outcome.WRONG, _shown(text), _shown(garbled[minute]))
        return Attempt(minute, Outcome.MISSING, _shown(text))

    return [attempt(minute, text) for minute, text in sent if minute in period]


def judge(evidence: Evidence) -> Finding:
    period, due = evidence.derived(messages_period), evidence.derived(attempts)
    if period is None or evidence.input(File.MESSAGES) is None:
        return not_given(File.MESSAGES)
    finding = say.inconclusive("none_sent") if evidence.input(File.SENT) else not_given(File.SENT)
    if due:
        finding = judge_success(due, period, full_minutes(evidence), what=say("what"), unverified=finding)
        finding = explained(finding, _likely_cause(evidence, period, due))
        # Each garbled message accounts for one text that was never sent.
        strange = len(_never_sent(evidence, period)) - sum(each.outcome is not Outcome.MATCHED for each in due)
        finding = finding.adding(
            advisories=[say("never_sent", count=strange)] if strange > 0 else [],
            assumptions=assumed(evidence.profile, "clock_slack_s"),
        )
    return from_files(period.stated_in(finding), evidence, File.MESSAGES, File.SENT)


def _likely_cause(evidence: Evidence, period: Period, due: list[Attempt]) -> Text | None:
    """Where most of the lost messages did come, and the log changed their text."""
    lost = sum(each.outcome is not Outcome.MATCHED for each in due)
    for cause, ignored in _CHANGES.items():
        sent = {ignored.sub("", text) for _, text in _distinct(evidence, File.SENT)}
        if sum(ignored.sub("", text) in sent for text in _never_sent(evidence, period)) > lost / 2:
            return say(f"cause.{cause}")
    return None


def _distinct(evidence: Evidence, file: File) -> list[Message]:
    return list(dict.fromkeys((minute, text.strip()) for minute, _, text in rows_of(evidence, file)))


def _never_sent(evidence: Evidence, period: Period) -> dict[str, int]:
    """The texts in the log that the meter did not send, each with the minute in which it first came."""
    known = {text for _, text in _distinct(evidence, File.SENT)}
    received = reversed(_distinct(evidence, File.MESSAGES))
    return {text: minute for minute, text in received if minute in period and text not in known}


def _sendings(received: list[Message], sent: list[Message], slack_s: float) -> Iterator[Message]:
    """A row answers the last sending of its text, so reading one message twice makes up for no other."""
    minutes_of = defaultdict(list)
    for minute, text in sent:
        minutes_of[text].append(minute)
    for minute, text in received:
        minutes = minutes_of.get(text)
        if minutes and minute >= minutes[0] - slack_s:
            yield minutes[max(bisect_right(minutes, minute) - 1, 0)], text


def _shown(text: str) -> str:
    """On one line, with what cannot be seen spelt out."""
    visible = "".join(each if each.isprintable() else ascii(each).strip("'") for each in text[:_LONGEST_SHOWN])
    return f'"{visible}..."' if len(text) > _LONGEST_SHOWN else f'"{visible}"'

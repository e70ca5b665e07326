"""The five test items of section 6, each made of its parts, and the hand-in format of section 7."""

from dataclasses import replace

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding, Verdict
from mtkit.base.text import sentences
from mtkit.suite.contract import Check

from . import chamber, handin, messages, packets, power, readings
from .base import Evidence, RouteBSite, all_of
from .period import messages_period, readings_period

say = Wording(__file__)


def _readings(evidence: Evidence) -> Finding:
    return all_of([readings.judge(evidence), packets.judge(evidence, evidence.derived(readings_period))])


def _messages(evidence: Evidence) -> Finding:
    return all_of([messages.judge(evidence), packets.judge(evidence, evidence.derived(messages_period))])


def _consumption(evidence: Evidence) -> Finding:
    return all_of([power.judge(evidence), *(_prerequisite(check, evidence) for check in (READINGS, MESSAGES))])


def _readings_in_damp_heat(evidence: Evidence) -> Finding:
    return all_of([evidence.derived(_readings), chamber.judge(evidence, evidence.derived(readings_period))])


def _messages_in_damp_heat(evidence: Evidence) -> Finding:
    return all_of([evidence.derived(_messages), chamber.judge(evidence, evidence.derived(messages_period))])


def _prerequisite(check: Check[RouteBSite], evidence: Evidence) -> Finding:
    """Another item's verdict and what it assumed, without its measurements."""
    finding = evidence.derived(check.judge)
    reason = None if finding.verdict is Verdict.PASS else finding.summary
    summary = sentences(say(f"prerequisite.{finding.verdict}", id=check.id), reason)
    return replace(finding, summary=summary, measured={}, details=(), advisories=())


READINGS = Check("LAB-HAN-1-1", say, "readings", _readings)
MESSAGES = Check("LAB-HAN-1-2", say, "messages", _messages)
CONSUMPTION = Check("LAB-HAN-1-3", say, "consumption", _consumption)
HOT_READINGS = Check("LAB-HAN-2-1", say, "hot_readings", _readings_in_damp_heat)
HOT_MESSAGES = Check("LAB-HAN-2-2", say, "hot_messages", _messages_in_damp_heat)
FORMAT = Check("format", say, "format", handin.judge)
CHECKS = (READINGS, MESSAGES, CONSUMPTION, HOT_READINGS, HOT_MESSAGES, FORMAT)

"""The five test items of section 6, each made of its parts, and the hand-in format of section 7."""

from collections.abc import Collection
from dataclasses import replace

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding, Verdict
from mtkit.base.text import sentences
from mtkit.suite.contract import Check

from . import section6_1_readings as readings
from . import section6_2_messages as messages
from . import section6_3_power as power
from . import section6_4_6_5_chamber as chamber
from . import section7_handin as handin
from .base import HANDED_IN, Evidence, File, RouteBSite, all_of
from .period import messages_period, readings_period
from .section6_1_6_2_limits import judge_packets

say = Wording(__file__)


def _readings(evidence: Evidence) -> Finding:
    return all_of([readings.judge(evidence), judge_packets(evidence, evidence.derived(readings_period))])


def _messages(evidence: Evidence) -> Finding:
    return all_of([messages.judge(evidence), judge_packets(evidence, evidence.derived(messages_period))])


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


def items_for(given: Collection[File]) -> tuple[str, ...] | None:
    """The items that these files are meant for, or None if they do not tell."""
    logs = [file for file in HANDED_IN if file in given]
    wanted = {
        READINGS.id: File.READINGS in logs,
        MESSAGES.id: File.MESSAGES in logs,
        CONSUMPTION.id: File.POWER in given,
        HOT_READINGS.id: File.CHAMBER in given and logs != [File.MESSAGES],
        HOT_MESSAGES.id: File.CHAMBER in given and logs != [File.READINGS],
        FORMAT.id: bool(logs),
    }
    return tuple(check_id for check_id, meant in wanted.items() if meant) or None

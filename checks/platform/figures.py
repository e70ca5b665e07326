"""The pictures behind the platform's checks."""

from collections.abc import Callable, Sequence

from mtkit.suite.figures import Figure

from . import table1_vpn as vpn
from .base import Check, Evidence
from .commands.figures import cue_timelines, order_timelines
from .commands.kinds import BASELINE, DISPATCH, NOTICE
from .edreg.overheard.figures import command_timelines
from .edreg.table5_command import COMMAND
from .meter import table4_5_agreement as meter
from .meter.table4_5_agreement import agreement_charts
from .overheard.figures import as_sent, uncued
from .replies import table7_replies as replies
from .replies.cues import FINISHED, SERVICE_END, SERVICE_START
from .table1_vpn import round_trip_charts
from .telemetry import table4_1_rate as rate
from .telemetry import table4_2_completeness as completeness
from .telemetry import table4_4_values as values
from .telemetry.figures import delay_charts, power_charts


def figures_of(check: Check, evidence: Evidence) -> Sequence[Figure]:
    if evidence.captured and check.step in (DISPATCH, BASELINE, NOTICE):
        return as_sent(check.id, evidence)
    if evidence.captured and check.id == COMMAND.id:
        return command_timelines(evidence)
    if check.step in (DISPATCH, BASELINE, NOTICE):
        cited = check.judge(evidence).entries
        return order_timelines(evidence, check.step, cited, with_values=check not in replies.CHECKS)
    if check.step in (SERVICE_START, SERVICE_END, FINISHED):
        return uncued(check.step, evidence) if evidence.captured else cue_timelines(evidence, check.step)
    return _CHARTS[check.id](evidence) if check.id in _CHARTS else ()


_CHARTS: dict[str, Callable[[Evidence], Sequence[Figure]]] = {
    vpn.CHECK.id: round_trip_charts,
    rate.CHECK.id: delay_charts,
    completeness.CHECK.id: power_charts,
    values.CHECK.id: values.account_tables,
    meter.CHECK.id: agreement_charts,
}

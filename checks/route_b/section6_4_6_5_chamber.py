"""Sections 6.4 and 6.5: six temperature cycles, an hour's rest, and then the test in damp heat."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding, Verdict
from mtkit.base.text import Text, listing
from mtkit.base.times import HOUR_S, duration, shown

from .base import Evidence, File, all_of, assumed, from_files, not_given, rows_of
from .period import Period, silence

say = Wording(__file__)

COLD_C, HOT_C, HOT_WITH_SIM_C = -20, 70, 60
CYCLES, CYCLE_S = 6, 3 * HOUR_S
REST_S, TRANSFER_S = HOUR_S, 2 * HOUR_S
DAMP_HEAT_C, DAMP_SLACK_C = 70, 2
HUMIDITY_PCT, HUMIDITY_SLACK_PCT = 95, 5
_SETTINGS = ("chamber_gap_s", "cycle_slack_c", "timing_pct", "room_low_c", "room_high_c", "room_humidity_pct")


class Sample(NamedTuple):
    time: float
    celsius: float
    humidity: float | None


@dataclass(frozen=True)
class Visit:
    """A stay at one end of the cycle."""

    hot: bool
    arrived: float
    left: float


class Chamber:
    def __init__(self, evidence: Evidence) -> None:
        self.samples = [Sample(*row) for row in rows_of(evidence, File.CHAMBER)]
        self._setting = evidence.profile.setting
        sim_card = evidence.site.sim_card
        self.hot_c = HOT_WITH_SIM_C if sim_card else HOT_C
        self.damp_heats_c = sorted({DAMP_HEAT_C, self._setting("sim_damp_heat_c") if sim_card else DAMP_HEAT_C})

    def preparation(self, until: float) -> Finding:
        """The cycles, the rest and the move into damp heat. Across a hole in the log, nothing can be said of them."""
        before = [sample for sample in self.samples if sample.time <= until]
        visits = self._last_cycles(before)
        cycles = len(visits) // 2
        if not cycles and (not before or until - before[0].time < CYCLES * CYCLE_S):
            return say.inconclusive("no_history", cycles=CYCLES)
        since = visits[0].left if cycles == CYCLES else before[0].time
        if gap := silence((sample.time for sample in before), since, until, self._setting("chamber_gap_s")):
            return say.inconclusive("uncovered", gap=gap)
        finding = self._wrong_cycles(visits) or self._rest_and_transfer(visits[-1].left, until)
        return finding.adding(measured={"cycles": cycles})

    def conditions(self, period: Period) -> Finding:
        during = [sample for sample in self.samples if sample.time in period]
        measured = [sample for sample in during if sample.humidity is not None]
        outside = [s for s in during if not (self._is_hot(s) and (s.humidity is None or self._is_damp(s)))]
        if outside:
            first = outside[0]
            humidity = "?" if first.humidity is None else f"{first.humidity:g}"
            facts = {"time": shown(first.time), "celsius": first.celsius, "humidity": humidity}
            return say.failed("drifted", count=len(outside), wanted=self._damp_heat, **facts)
        gap = silence((sample.time for sample in measured), period.start, period.end, self._setting("chamber_gap_s"))
        if during and not measured:
            return say.inconclusive("no_humidity")
        if gap or not measured:
            return say.inconclusive("uncovered", gap=gap or say("none"))
        return say.passed("held", wanted=self._damp_heat)

    @property
    def _damp_heat(self) -> Text:
        temperatures = "/".join(f"{celsius:g}" for celsius in self.damp_heats_c)
        slacks = {"slack": DAMP_SLACK_C, "humidity_slack": HUMIDITY_SLACK_PCT}
        return say("damp_heat", celsius=temperatures, humidity=HUMIDITY_PCT, **slacks)

    def _last_cycles(self, samples: Sequence[Sample]) -> list[Visit]:
        """Cold, hot, cold and so on, ending cold."""
        slack = self._setting("cycle_slack_c")
        ends = [s for s in samples if not COLD_C + slack < s.celsius < self.hot_c - slack]
        visits = []
        for hot, stay in groupby(ends, key=lambda sample: sample.celsius > COLD_C + slack):
            times = [sample.time for sample in stay]
            visits.append(Visit(hot, times[0], times[-1]))
        cold = [index for index, visit in enumerate(visits) if not visit.hot][-CYCLES - 1 :]
        return visits[cold[0] : cold[-1] + 1] if cold else []

    def _wrong_cycles(self, visits: Sequence[Visit]) -> Finding | None:
        wanted = say("cycles", cycles=CYCLES, length=duration(CYCLE_S), cold=COLD_C, hot=self.hot_c)
        if len(visits) // 2 < CYCLES:
            return say.failed("few_cycles", count=len(visits) // 2, wanted=wanted)
        slack_s = CYCLE_S * self._setting("timing_pct") / 100
        if lengths := [length for length in _cycle_lengths(visits) if abs(length - CYCLE_S) > slack_s]:
            return say.failed("cycle_length", lengths=listing(dict.fromkeys(map(duration, lengths))), wanted=wanted)
        return None

    def _rest_and_transfer(self, cycled: float, until: float) -> Finding:
        after = [sample for sample in self.samples if cycled < sample.time <= until]
        rests, shortest_s = dict(self._rests(after)), REST_S * (1 - self._setting("timing_pct") / 100)
        rested = next((began for began, length in rests.items() if length >= shortest_s), None)
        if rested is None:
            return say.failed("short_rest", length=duration(max(rests.values(), default=0)), wanted=duration(REST_S))
        # If the test began before the chamber was hot, its conditions fail.
        placed = next((sample.time for sample in after if sample.time > rested and self._is_hot(sample)), until)
        transfer_s = max(placed - rested - REST_S, 0)
        if transfer_s > TRANSFER_S:
            return say.failed("late_transfer", length=duration(transfer_s), wanted=duration(TRANSFER_S))
        return say.passed("prepared", cycles=CYCLES, rest=duration(rests[rested]))

    def _rests(self, samples: Sequence[Sample]) -> Iterator[tuple[float, float]]:
        """When each stay in room conditions began, and how long it was until the first sample outside them."""
        stays = [(resting, next(stay).time) for resting, stay in groupby(samples, key=self._is_room)]
        for (resting, began), (_, ended) in pairwise([*stays, *((False, last.time) for last in samples[-1:])]):
            if resting:
                yield began, ended - began

    def _is_room(self, sample: Sample) -> bool:
        dry = sample.humidity is None or sample.humidity <= self._setting("room_humidity_pct")
        return dry and self._setting("room_low_c") <= sample.celsius <= self._setting("room_high_c")

    def _is_hot(self, sample: Sample) -> bool:
        return any(abs(sample.celsius - celsius) <= DAMP_SLACK_C for celsius in self.damp_heats_c)

    @staticmethod
    def _is_damp(sample: Sample) -> bool:
        return sample.humidity is not None and abs(sample.humidity - HUMIDITY_PCT) <= HUMIDITY_SLACK_PCT


def judge(evidence: Evidence, period: Period | None) -> Finding:
    if evidence.input(File.CHAMBER) is None:
        return not_given(File.CHAMBER)
    chamber = evidence.derived(Chamber)
    if period is None:
        finding = chamber.preparation(chamber.samples[-1].time)
    else:
        finding = all_of([chamber.preparation(period.start), chamber.conditions(period)])
    settings = (*_SETTINGS, "sim_damp_heat_c") if evidence.site.sim_card else _SETTINGS
    finding = finding.adding(
        details=[say("not_the_module")] if finding.verdict is Verdict.FAIL else [],
        assumptions=assumed(evidence.profile, *settings),
    )
    return from_files(finding, evidence, File.CHAMBER)


def _cycle_lengths(visits: Sequence[Visit]) -> list[float]:
    """From one arrival to the next at the same end. The first stay in the cold may be of any length."""
    return [later.arrived - earlier.arrived for earlier, later in zip(visits[1:], visits[3:], strict=False)]

"""Section 6.3: the module draws less than 3 W throughout both tests."""

from collections.abc import Sequence

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding
from mtkit.base.times import shown

from .base import Evidence, File, assumed, from_files, not_given, rows_of
from .period import Period, messages_period, readings_period, silence

say = Wording(__file__)

LIMIT_W = 3
_MARGINAL_W = 2.7


def judge(evidence: Evidence) -> Finding:
    file = evidence.input(File.POWER)
    if file is None:
        return not_given(File.POWER)
    tests = [period for period in map(evidence.derived, (readings_period, messages_period)) if period]
    trace = rows_of(evidence, File.POWER)
    samples = [(time, watts) for time, watts in trace if _during(time, tests)]
    when, highest = max(samples, key=lambda sample: sample[1], default=(0, None))
    unreadable = [time for time in file.content["unreadable"] if _during(time, tests)]
    longest_s = evidence.profile.setting("power_gap_s")
    gaps = [gap for test in tests if (gap := silence((row[0] for row in trace), test.start, test.end, longest_s))]

    if highest is not None and highest >= LIMIT_W:
        count = sum(watts >= LIMIT_W for _, watts in samples)
        finding = say.failed("too_high", watts=highest, time=shown(when), count=count, limit=LIMIT_W)
    elif gaps or highest is None:
        finding = say.inconclusive("uncovered", gap=gaps[0] if gaps else say("none"))
    elif unreadable:
        finding = say.inconclusive("unreadable", count=len(unreadable), time=shown(unreadable[0]))
    elif highest <= 0:
        finding = say.inconclusive("dead")
    else:
        finding = say.passed("low_enough", watts=highest, time=shown(when))
        finding = finding.adding(advisories=[say("marginal", watts=highest)] if highest >= _MARGINAL_W else [])
    elsewhere = max((watts for time, watts in trace if not _during(time, tests)), default=0)
    finding = finding.adding(
        measured={"max_w": highest, "samples": len(samples)},
        advisories=[say("elsewhere", watts=elsewhere)] if elsewhere >= LIMIT_W else [],
        assumptions=assumed(evidence.profile, "power_gap_s"),
    )
    return from_files(finding, evidence, File.POWER)


def _during(time: float, tests: Sequence[Period]) -> bool:
    """A sample at the very end holds the maximum of the last moments. With no period, the whole trace counts."""
    return not tests or any(test.start <= time <= test.end for test in tests)

"""Made-up arrivals, whose right counts are known from how they were made."""

from mtkit.base.text import Text
from mtkit.checks.platform.subjects import profile_for
from mtkit.checks.platform.telemetry.counting import cover
from mtkit.checks.platform.telemetry.coverage import Window
from mtkit.checks.platform.telemetry.records import Record, Stream
from mtkit.checks.platform.telemetry.table4_1_rate import judge_rate
from mtkit.checks.platform.telemetry.table4_2_completeness import judge_completeness

OPENED = 1_773_108_000
MINUTE, SECOND = profile_for("spinning", "iec61850"), profile_for("sreg", "iec61850")


def record(stamp, arrived, *, valid=True, asked=False):
    return Record(stamp, arrived, 1, {}, valid, asked, True)


def judged(records, profile=MINUTE, seconds=3600, tail=42):
    arrived = sorted((each for each in records if each.arrived >= OPENED), key=lambda each: each.arrived)
    coverage = cover(Stream("resource", arrived), Window(OPENED, seconds, OPENED + seconds + tail), profile)
    return judge_rate(profile, coverage, Text.plain("x")), judge_completeness("spinning", coverage, Text.plain("x"))

"""Made-up arrivals, whose right counts are known from how they were made."""

from mtkit.base.text import Text
from mtkit.checks.platform.subjects import profile_for
from mtkit.checks.platform.telemetry.assembly import Assembly
from mtkit.checks.platform.telemetry.counting import cover
from mtkit.checks.platform.telemetry.coverage import Window
from mtkit.checks.platform.telemetry.table4_1_rate import judge_rate
from mtkit.checks.platform.telemetry.table4_2_completeness import judge_completeness
from mtkit.record.entries import Report

OPENED = 1_773_108_000
MINUTE, SECOND = profile_for("spinning", "iec61850"), profile_for("sreg", "iec61850")


def record(stamp, arrived, *, power=1, valid=True, asked=False):
    values, invalid = {"resource.time": stamp, "resource.power": power}, [] if valid else ["resource.power"]
    return Report(values=values, invalid=invalid, asked=asked, seq=1, time=arrived, mono=arrived)


def stream_of(records):
    return Assembly("resource", MINUTE).add(records)


def judged(records, profile=MINUTE, seconds=3600, tail=42):
    arrived = sorted((each for each in records if each.time >= OPENED), key=lambda each: each.time)
    coverage = cover(stream_of(arrived), Window(OPENED, seconds, OPENED + seconds + tail), profile)
    return judge_rate(profile, coverage, Text.plain("x")), judge_completeness("spinning", coverage, Text.plain("x"))

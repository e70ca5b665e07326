"""Made-up logs of a whole trial, and the ways in which they can be made to go wrong."""

import random
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from mtkit.base.catalog import Wording
from mtkit.base.times import HOUR_S, shown
from mtkit.suite.contract import Fault

from .base import MINUTE_PATTERN, MINUTE_S, File

say = Wording(__file__)

_START = 1_773_108_000  # 2026-03-10 10:00 in Taipei
_MINUTES = range(_START, _START + HOUR_S, MINUTE_S)
_SPOILT = _MINUTES[20:24]  # one more than may be lost
_LOST_ANYWAY = _MINUTES[41]
_READINGS, _MESSAGES = ("LAB-HAN-1-1", "LAB-HAN-2-1"), ("LAB-HAN-1-2", "LAB-HAN-2-2")
_POWER, _CHAMBER, _FORMAT = ("LAB-HAN-1-3",), ("LAB-HAN-2-1", "LAB-HAN-2-2"), ("format",)
_TARGETS = {
    "lost-readings": _READINGS + _POWER,
    "wrong-readings": _READINGS + _POWER,
    "lost-messages": _MESSAGES + _POWER,
    "garbled-messages": _MESSAGES + _POWER,
    "packet-burst": _READINGS + _MESSAGES + _POWER,
    "power-peak": _POWER,
    "five-cycles": _CHAMBER,
    "fast-cycles": _CHAMBER,
    "short-rest": _CHAMBER,
    "late-transfer": _CHAMBER,
    "cool-chamber": _CHAMBER,
    "dry-chamber": _CHAMBER,
    "byte-order-mark": _FORMAT,
    "big5": _FORMAT,
    "divided-values": _FORMAT + _READINGS + _POWER,
}
FAULTS = tuple(Fault(name, say(name), targets) for name, targets in _TARGETS.items())


def write_samples(folder: Path, faults: frozenset[str]) -> dict[File, Path]:
    lines = {
        File.READINGS: _readings(faults, by_meter=False),
        File.REFERENCE: _readings(frozenset(), by_meter=True),
        File.MESSAGES: _messages(faults),
        File.SENT: _messages(frozenset()),
        File.PACKETS: _packets(faults),
        File.POWER: _power(faults),
        File.CHAMBER: _chamber(faults),
    }
    encodings = {
        File.READINGS: "utf-8-sig" if "byte-order-mark" in faults else "utf-8",
        File.MESSAGES: "cp950" if "big5" in faults else "utf-8",
    }
    paths = {file: folder / f"{file}.csv" for file in lines}
    for file, path in paths.items():
        path.write_text("\n".join([*lines[file], ""]), encoding=encodings.get(file, "utf-8"))
    return paths


def _readings(faults: frozenset[str], *, by_meter: bool) -> Iterator[str]:
    noise, registers = random.Random(1), [520_104_000, 118_377_000, 64_950_000]
    for minute in _MINUTES:
        registers = [value + noise.randint(1800, 2000) for value in registers]
        if (minute == _LOST_ANYWAY and not by_meter) or (minute in _SPOILT and "lost-readings" in faults):
            continue
        values = [value + (minute in _SPOILT and "wrong-readings" in faults) for value in registers]
        cells = (f"{value / 1000:.3f}" if "divided-values" in faults else str(value) for value in values)
        yield ",".join([f'"{shown(minute, MINUTE_PATTERN)}"', *cells])


def _messages(faults: frozenset[str]) -> Iterator[str]:
    noise = random.Random(2)
    for minute in _MINUTES:
        text = f"code={noise.randrange(10**8):08} sample message\n{say('message').zh} {shown(minute)}"
        if minute in _SPOILT and "garbled-messages" in faults:
            text = text.encode("ascii", "replace").decode()
        if not (minute in _SPOILT and "lost-messages" in faults):
            yield f'"{shown(minute, MINUTE_PATTERN)}","{text}"'


def _packets(faults: frozenset[str]) -> Iterator[str]:
    yield "time"
    noise = random.Random(3)
    for minute in _MINUTES:
        # The burst straddles two of the clock's seconds, and neither of them holds too many.
        count, step_s = (11, 0.09) if minute == _SPOILT[0] and "packet-burst" in faults else (noise.randint(4, 7), 0.15)
        yield from (shown(minute + 2.5 + step_s * number, "%Y-%m-%d %H:%M:%S.%f")[:-3] for number in range(count))


def _power(faults: frozenset[str]) -> Iterator[str]:
    yield "time,power (W)"
    noise = random.Random(4)
    for time in range(_START, _START + HOUR_S + 1, 5):
        watts = noise.uniform(1.6, 2.1) if time % MINUTE_S == 5 else noise.uniform(0.7, 0.8)
        yield f"{shown(time)},{3 if time == _SPOILT[0] + 5 and 'power-peak' in faults else watts:.3f}"


def _chamber(faults: frozenset[str]) -> Iterator[str]:
    ramp = 30 if "fast-cycles" in faults else 60
    cycle = [(ramp, 70, 20), (30, 70, 20), (ramp, -20, 40), (30, -20, 40)]
    rest = 30 if "short-rest" in faults else 200 if "late-transfer" in faults else 60
    damp_heat = (66 if "cool-chamber" in faults else 70, 85 if "dry-chamber" in faults else 95)
    program = [(45, -20, 40), *cycle * (5 if "five-cycles" in faults else 6), (5, 25, 55), (rest, 25, 55)]
    program += [(30, *damp_heat), (80, *damp_heat)]  # minutes, and the temperature and humidity at their end
    time = _MINUTES[-1] + 5 * MINUTE_S - MINUTE_S * sum(minutes for minutes, _, _ in program)
    yield "time,temperature (°C),humidity (%)"
    for (_, *before), (minutes, *after) in pairwise([(0, 25, 55), *program]):
        for step in range(1, minutes + 1):
            time += MINUTE_S
            celsius, humidity = (old + (new - old) * step / minutes for old, new in zip(before, after, strict=True))
            yield f"{shown(time)},{celsius:.1f},{humidity:.1f}"

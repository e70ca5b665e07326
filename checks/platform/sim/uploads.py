"""What the reference trader uploads, and when."""

import math
import sys
from collections.abc import Iterable
from dataclasses import replace

from mtkit.base.times import TAIPEI_OFFSET_S
from mtkit.links.interface import DataType, Point, Value
from mtkit.links.protocols import Server
from mtkit.site.profiles import HIGH, Profile, signal_of

from ...products import RESERVES
from ..site import Bid, ResourceKind
from ..telemetry.stamped import halves
from .plant import Plant, Sample

_LATE_S = 300
_BURST_S = 600
_ONE_IN = 30
_FALLS_BACK_AFTER_S, _FALLS_BACK_KWH = 1800, 5000
_BIASED_GAIN = 1.04
_EXECUTION_RATE = 100


def served_points(points: Iterable[Point], faults: frozenset[str]) -> list[Point]:
    served = []
    for point in points:
        if signal_of(point.name) != "resource.soc":
            served.append(point)
        elif "wrong-type" in faults:
            served.append(replace(point, type=DataType.FLOAT, addresses=(point.addresses[0].replace(".i", ".f"),)))
        elif "missing-parameter" not in faults:
            served.append(point)
    return served


class Uploader:
    def __init__(self, bid: Bid, profile: Profile, plant: Plant, server: Server, faults: frozenset[str]) -> None:
        self._bid, self._profile, self._plant, self._server, self._faults = bid, profile, plant, server, faults
        self._subject = str(bid.code)
        self._period, self.report_s = int(profile.setting("record_s")), int(profile.setting("report_s"))
        self._first = 0
        self._held: list[int] = []
        self._points: dict[int, dict[str, str]] = {}  # by slot and signal

    def begin(self, now: int, trader_id: str) -> None:
        identity = {
            "bid.trader_id": int(trader_id) ^ ("wrong-identity" in self._faults),
            "bid.code": self._bid.code,
            "bid.product": int(self._profile.setting("product_code")),
        }
        self._server.publish(self._subject, identity)
        self._first = now - now % self.report_s
        self._publish(self._first)

    def report(self, time: int) -> None:
        """Called every `report_s`."""
        count = (time - self._first) // self.report_s
        unlucky = count % _ONE_IN == _ONE_IN // 2
        if (unlucky and "dropped-records" in self._faults) or (count % 2 and "slow-rate" in self._faults):
            return
        if unlucky and "duplicated-records" in self._faults:
            self._server.repeat(self._subject)
            return
        self._held.append(time)
        if "burst-records" not in self._faults or (time - self._first) % _BURST_S == 0:
            for held in self._held:
                self._publish(held, invalid=unlucky and "invalid-quality" in self._faults)
            self._held.clear()

    def _publish(self, time: int, *, invalid: bool = False) -> None:
        lag = _LATE_S if "late-records" in self._faults else 0
        values: dict[str, Value] = {}
        for slot in range(1, self._profile.slots + 1):
            before = lag + (self._profile.slots - slot) * self._period
            stamp = (self._first if "frozen-records" in self._faults else time) - before
            signals = self._signals(self._plant.sample(time - before), stamp)
            if slot not in self._points:
                known = (name for name in signals if name.removesuffix(HIGH) in self._profile.signals)
                self._points[slot] = {name: sys.intern(self._profile.point_name(name, slot)) for name in known}
            values |= {point: signals[name] for name, point in self._points[slot].items()}
        powers = [name for name in values if signal_of(name).endswith(".power")] if invalid else []
        self._server.publish(self._subject, values, powers)

    def _signals(self, sample: Sample, stamp: int) -> dict[str, Value]:
        faults, reserve = self._faults, self._bid.product in RESERVES
        gain = _BIASED_GAIN if "biased-meter" in faults else 1
        power = sample.power_kw * gain * (-1 if "wrong-sign" in faults else 1)
        power *= 10 if "scale-error" in faults and reserve else 1
        fallen = "counter-backwards" in faults and sample.time - self._first > _FALLS_BACK_AFTER_S
        counters = {
            f"{stream}.{direction}_energy": self._counted(
                f"bid.{direction}_energy", kwh * gain - fallen * _FALLS_BACK_KWH
            )
            for stream in ("bid", "resource")
            for direction, kwh in (("export", sample.exported_kwh), ("import", sample.imported_kwh))
        }
        high, low = halves(stamp + (TAIPEI_OFFSET_S if "clock-8h" in faults else 0))
        clocks = ("bid.time", "bid.execution_time", "resource.time")
        current = sample.current_a * gain
        return {
            "bid.power": power * (2 if "wrong-sum" in faults else 1),
            "bid.execution_rate": 0 if reserve else _EXECUTION_RATE,
            "resource.power": power,
            "resource.reactive_power": sample.reactive_kvar * gain,
            "resource.power_factor": sample.power_factor,
            "resource.frequency": sample.frequency_hz / (10 if "scale-error" in faults else 1),
            "resource.soc": sample.generated_kw if self._bid.kind is ResourceKind.GENERATION else sample.stored_kwh,
            "resource.status": False,
            **{f"resource.voltage_{phase}": sample.voltage_kv for phase in "abc"},
            **{f"resource.current_{phase}": current for phase in "abc"},
            **counters,
            **dict.fromkeys(clocks, low),
            **{name + HIGH: high for name in clocks},
        }

    def _counted(self, signal: str, kwh: float) -> float:
        step = self._profile.signals[signal].scale
        return math.floor(kwh / step) * step

"""A trader's IEC 61850 endpoint built on libiec61850. It shares no code and no profile with mtkit.

Run it as its own process. It prints one JSON line when it listens and one for each control, and ends when its
standard input closes.
"""

import argparse
import json
import math
import random
import sys
import threading
import time
from dataclasses import dataclass, replace
from pathlib import Path

from tests.peers.libiec61850_points import PRODUCTS, PointList
from tests.peers.libiec61850_server import Server

FLAWS = {
    "half-rate": "every other record or batch is not sent",
    "no-soc": "the model has no state of charge",
    "float-power": "TotW is mag.f",
    "frequency-scale": "60 Hz is sent as 600 (per-second products)",
    "capacity-scale": "the capacity reads back ten times too large (reserves)",
    "silent-reply": "no reply to the start or baseline command",
    "no-readback": "mxVal and stVal never follow a control",
    "echoes-end": "the end output's stVal follows, and the dispatch goes on (reserves)",
    "one-baseline-a-minute": "a second baseline within a minute is accepted and ignored",
    "only-true": "a binary output that is sent false stays as it is",
    "negative-termination": "the output that applies a baseline ends in a negative CommandTermination",
    "other-bid-code": "it reports bid code 90002",
    "buffered": "no flaw: its report blocks are buffered",
    "names-2022": "no flaw: its devices are G8477 and R8623, and one GROGGIO holds identity and execution rate",
    "other-names": "no flaw: its devices, node prefixes, data sets and blocks have names that no profile knows",
    "password": "it admits no client without a password",
    "slow-control": "its control handler takes 1.5 s",
    "old-reply": "it replied to a command once, before anyone connected",
}
TRIGGERS = ("service_start", "service_end", "execution_finished")
PULSE_SECONDS = 2.5
SECONDS_PER_HOUR = 3600
LOAD_KW = -1200
BATTERY_KW = 500
PHASE_KV = 11.4 / math.sqrt(3)
KVAR_PER_KW = 0.2


@dataclass(frozen=True)
class Reading:
    """The resource's meter at one moment. Export is positive."""

    unix_time: int
    kw: float = 0
    hz: float = 60
    phase_kv: float = PHASE_KV
    exported_kwh: float = 52_000
    imported_kwh: float = 830_000
    stored_kwh: float = 4_000

    @property
    def kvar(self):
        return self.kw * KVAR_PER_KW

    @property
    def kva(self):
        return math.hypot(self.kw, self.kvar)

    @property
    def amperes(self):
        return self.kva / (3 * self.phase_kv)

    @property
    def power_factor(self):
        return abs(self.kw) / self.kva


class Plant:
    """A steady load for the reserves, a discharging battery for the per-second products."""

    def __init__(self, product, unix_time):
        self._product = product
        self._noise = random.Random(0)
        self._reading = Reading(unix_time)

    def next_reading(self):
        last, seconds = self._reading, self._product.seconds_per_slot
        kw = (BATTERY_KW if self._product.per_second else LOAD_KW) * self._noise.gauss(1, 0.003)
        kwh = kw * seconds / SECONDS_PER_HOUR
        exported, imported = max(kwh, 0), max(-kwh, 0)
        self._reading = replace(
            last,
            unix_time=last.unix_time + seconds,
            kw=kw,
            hz=self._noise.gauss(60, 0.015),
            phase_kv=PHASE_KV * self._noise.gauss(1, 0.002),
            exported_kwh=last.exported_kwh + exported,
            imported_kwh=last.imported_kwh + imported,
            stored_kwh=max(last.stored_kwh - exported, 0),
        )
        return self._reading


def announce(event, **details):
    print(json.dumps({"event": event, **details}), flush=True)


class Trader:
    def __init__(self, product, flaws, trigger_dir):
        self._product = product
        self._flaws = flaws
        self._trigger_dir = trigger_dir
        self._points = PointList(product, flaws)
        failing = [self._points.apply_baseline] if "negative-termination" in flaws else []
        self._server = Server(self._points.model, self._points.outputs, failing, 1.5 * ("slow-control" in flaws))
        if "password" in flaws:
            self._server.want_password()
        self._registers, self._baseline_at = {}, -math.inf
        self._state = {"dispatch": False, "baseline_hz": 60, "notice": False, "service": False}
        self._pulse_ends = {}
        self._period = product.slots * product.seconds_per_slot
        # The first batch is already due, so that no client ever sees an empty model.
        self._batch_due = int(time.time()) // self._period * self._period
        self._batches = 0
        self._plant = Plant(product, self._batch_due - self._period)

    def serve(self, port, keep_running):
        self._send_due_batches()
        self._server.listen(port)
        self._hold()
        if "old-reply" in self._flaws:
            for on in (True, False):
                self._server.update({self._points.replies["received"]: on}, time.time())
        announce("ready")
        while keep_running():
            for point, value in self._server.poll():
                self._obey(point, value)
            self._send_due_batches()
            self._take_triggers()
            self._end_pulses()
        self._server.close()

    def _send_due_batches(self):
        while time.time() >= self._batch_due:
            readings = [self._plant.next_reading() for _ in range(self._product.slots)]
            if "half-rate" not in self._flaws or self._batches % 2 == 0:
                values = {feed.point: feed.value_of(readings[feed.slot]) for feed in self._points.feeds}
                self._server.update(values, self._batch_due)
            self._batches += 1
            self._batch_due += self._period

    def _obey(self, point, value):
        announce("control", point=point.name, value=value)
        if self._ignores(point, value):
            return
        self._registers[point] = value
        if "no-readback" not in self._flaws:
            misread = "capacity-scale" in self._flaws and point is self._points.capacity
            self._server.update({point: value * 10 if misread else value}, time.time())
        if "echoes-end" in self._flaws and point is self._points.end:
            return
        self._act(point, value)
        reply = self._points.reply_to.get(point)
        silent = "silent-reply" in self._flaws and reply is self._points.replies["received"]
        if reply and value and not silent:
            self._pulse(reply)

    def _ignores(self, point, value):
        if point is self._points.baseline and "one-baseline-a-minute" in self._flaws:
            if time.monotonic() - self._baseline_at < 60:
                return True
            self._baseline_at = time.monotonic()
        return value is False and "only-true" in self._flaws

    def _act(self, point, value):
        points = self._points
        if point is points.notice:
            self._hold(notice=value)
        elif value is True and point is points.apply_baseline:
            self._hold(baseline_hz=self._registers.get(points.baseline, 6000) / 100)
        elif value is True:
            self._hold(dispatch=point is points.start)

    def _hold(self, **changes):
        """What the EMS itself holds is in a file, for a test or a probe to read."""
        self._state |= changes
        if self._trigger_dir is not None:
            (self._trigger_dir / "state.new").write_text(json.dumps(self._state), encoding="utf-8")
            (self._trigger_dir / "state.new").replace(self._trigger_dir / "state.json")

    def _take_triggers(self):
        if self._trigger_dir is None:
            return
        for name in TRIGGERS:
            trigger = self._trigger_dir / name
            if name in self._points.replies and trigger.exists():
                trigger.unlink()
                self._hold(service={"service_start": True, "service_end": False}.get(name, self._state["service"]))
                self._pulse(self._points.replies[name])

    def _pulse(self, reply):
        self._server.update({reply: True}, time.time())
        self._pulse_ends[reply] = time.monotonic() + PULSE_SECONDS

    def _end_pulses(self):
        for reply, end in list(self._pulse_ends.items()):
            if time.monotonic() >= end:
                self._server.update({reply: False}, time.time())
                del self._pulse_ends[reply]


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--product", required=True, choices=PRODUCTS)
    parser.add_argument("--port", required=True, type=int, help="TCP port on 127.0.0.1")
    parser.add_argument("--trigger-dir", type=Path, help=f"a file here pulses its reply: {', '.join(TRIGGERS)}")
    flaw_help = "; ".join(f"{name}: {effect}" for name, effect in FLAWS.items())
    parser.add_argument("--flaw", action="append", default=[], choices=FLAWS, metavar="NAME", help=flaw_help)
    arguments = parser.parse_args()
    without_effect = "capacity-scale" if PRODUCTS[arguments.product].per_second else "frequency-scale"
    if without_effect in arguments.flaw:
        parser.error(f"{without_effect} does not apply to {arguments.product}")
    return arguments


def main():
    arguments = parse_arguments()
    stdin_reader = threading.Thread(target=sys.stdin.read, daemon=True)
    stdin_reader.start()
    trader = Trader(PRODUCTS[arguments.product], set(arguments.flaw), arguments.trigger_dir)
    trader.serve(arguments.port, keep_running=stdin_reader.is_alive)


if __name__ == "__main__":
    main()

"""A trader's DNP3 endpoint built on opendnp3. It shares no code and no profile with mtkit.

Run it as its own process. It prints one JSON line when it listens and one for each control, and ends when its
standard input closes. The reserves use the indexes of docs/dnp3.md. The per-second products have a map of their own,
with each slot's readings side by side, which `point_list` gives.
"""

import argparse
import math
import queue
import random
import sys
import threading
import time
from pathlib import Path

FLAWS = {
    "half-rate": "every other record or batch is not sent",
    "capacity-scale": "the capacity reads back ten times too large",
    "silent-reply": "no reply to the start or baseline command",
    "no-events": "analog inputs make no events",
    "no-unsolicited": "events wait to be polled",
    "select-first": "a direct operate is refused",
    "offline-soc": "the state of charge is flagged offline",
    "few-points": "there are only 14 points of each type",
    "every-type": "it serves times with intervals too, as the library does by default",
    "stranger": "some other plant's outstation, whose identity points hold zero",
}
PRODUCT_CODES = {"dreg": 2, "sreg": 3, "spinning": 4, "supplemental": 5}
PER_SECOND = ("dreg", "sreg")
LOAD_KW, BATTERY_KW, PHASE_KV = -1200, 500, 6.58
ONLINE, COMM_LOST = 0x01, 0x04
SLOTS_FROM = 10
IN_A_SLOT = [  # signal, scale, unit
    ("resource.time", 1, ""),
    ("resource.power", 100, "W"),
    ("resource.frequency", 0.001, "Hz"),
    *((f"resource.voltage_{phase}", 1, "V") for phase in "abc"),
    *((f"resource.current_{phase}", 0.01, "A") for phase in "abc"),
    ("resource.soc", 0.1, "kWh"),
    ("resource.status", 1, ""),
    ("bid.time", 1, ""),
    ("bid.power", 100, "W"),
]
TRIGGERS = {"service_start": 0, "service_end": 1, "execution_finished": 4}
REPLY_TO = {1: 2, 2: 3}  # DO -> DI


def point_list():
    """sReg's, as CSV."""
    bid = ["trader_id", "code", "product", "export_energy", "import_energy", "execution_time", "execution_rate"]
    rows = [f"bid.{name},{'CI' if 'energy' in name else 'AI'},{n},,1," for n, name in enumerate(bid)]
    rows += [f"{name},AI,{SLOTS_FROM + n},{len(IN_A_SLOT)},{s},{unit}" for n, (name, s, unit) in enumerate(IN_A_SLOT)]
    rows += [f"reply.{name},DI,{n},,," for n, name in enumerate(["service_start", "service_end", "baseline_received"])]
    rows += ["baseline.frequency,AO,5,,0.001,Hz", "baseline.issued,AO,6,,,"]
    rows += ["notice.shortage,DO,0,,,", "baseline.apply,DO,1,,,"]
    return "\n".join(["signal,type,index,step,scale,unit", *rows, ""])


class Trader:
    def __init__(self, stack, arguments):
        self._stack, self._flaws, self._triggers = stack, set(arguments.flaw), arguments.trigger_dir
        self._product = arguments.product
        self._period = 10 if self._product in PER_SECOND else arguments.period
        self._due = int(time.time()) // self._period * self._period
        self._started, self._batches, self._noise = self._due, 0, random.Random(0)
        identity = [0] * 3 if "stranger" in self._flaws else [12345678, 90001, PRODUCT_CODES[self._product]]
        stack.update([("AI", n, value, ONLINE) for n, value in enumerate(identity)])
        stack.update([("DI", n, False, ONLINE) for n in range(5)])
        self.send_due_batches()

    def send_due_batches(self):
        while time.time() >= self._due:
            if "half-rate" not in self._flaws or self._batches % 2 == 0:
                changes = self._seconds(self._due) if self._product in PER_SECOND else self._minute(self._due)
                self._stack.update(changes, events="no-events" not in self._flaws)
            self._batches += 1
            self._due += self._period

    def obey(self, table, index, value):
        misread = "capacity-scale" in self._flaws and (table, index) == ("AO", 2)
        self._stack.update([(table, index, value * 10 if misread else value, ONLINE)])
        if table == "DO" and value and index in REPLY_TO and not (index == 1 and "silent-reply" in self._flaws):
            self._pulse(REPLY_TO[index])

    def take_triggers(self):
        for name, index in TRIGGERS.items() if self._triggers else ():
            if (self._triggers / name).exists():
                (self._triggers / name).unlink()
                self._pulse(index)

    def _pulse(self, index):
        """As short as can be: no poll of present values could ever see it."""
        self._stack.update([("DI", index, True, ONLINE), ("DI", index, False, ONLINE)])

    def _kwh(self, kw, now):
        return 52_000 + math.floor(abs(kw) * (now - self._started) / 3600)

    def _minute(self, now):
        kw, imported = round(LOAD_KW * self._noise.gauss(1, 0.003)), self._kwh(LOAD_KW, now)
        values = [7, imported, now, 100, kw, now, kw, now, 400_000, 0, 7, imported]
        offline = 11 if "offline-soc" in self._flaws else None
        return [("AI", n, value, COMM_LOST if n == offline else ONLINE) for n, value in enumerate(values, start=3)]

    def _seconds(self, now):
        changes = [("CI", 3, self._kwh(BATTERY_KW, now)), ("CI", 4, 7), ("AI", 5, now), ("AI", 6, 100)]
        for slot in range(10):
            kw, stamp = BATTERY_KW * self._noise.gauss(1, 0.003), now - 9 + slot
            amperes, hertz = kw / (3 * PHASE_KV), self._noise.gauss(60, 0.015)
            values = [stamp, kw * 10, hertz * 1000, *[PHASE_KV * 1000] * 3, *[amperes * 100] * 3, 40_000, 0]
            first = SLOTS_FROM + slot * len(IN_A_SLOT)
            changes += [("AI", n, round(value)) for n, value in enumerate([*values, stamp, kw * 10], start=first)]
        return [(*change, ONLINE) for change in changes]


def main():
    from tests.peers.opendnp3_stack import Stack, announce

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--product", required=True, choices=PRODUCT_CODES)
    parser.add_argument("--port", required=True, type=int, help="TCP port on 127.0.0.1")
    parser.add_argument("--period", type=int, default=60, help="seconds between a reserve's records")
    parser.add_argument("--trigger-dir", type=Path, help=f"a file here pulses its reply: {', '.join(TRIGGERS)}")
    flaw_help = "; ".join(f"{name}: {effect}" for name, effect in FLAWS.items())
    parser.add_argument("--flaw", action="append", default=[], choices=FLAWS, metavar="NAME", help=flaw_help)
    arguments = parser.parse_args()
    stdin_reader = threading.Thread(target=sys.stdin.read, daemon=True)
    stdin_reader.start()
    stack = Stack(
        arguments.port,
        points=14 if "few-points" in arguments.flaw else 150,
        every_type="every-type" in arguments.flaw,
        unsolicited="no-unsolicited" not in arguments.flaw,
        select_first="select-first" in arguments.flaw,
    )
    trader = Trader(stack, arguments)
    stack.listen()
    announce("ready")
    while stdin_reader.is_alive():
        try:
            trader.obey(*stack.controls.get(timeout=0.05))
        except queue.Empty:
            trader.take_triggers()
        trader.send_due_batches()
    stack.close()


if __name__ == "__main__":
    main()

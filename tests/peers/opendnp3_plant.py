"""A solar gateway on stock opendnp3, at address 10 for master 1. It shares no code with mtkit.

The application is right: the table's values, commands, success bits, a record at each start. The stack keeps its
defaults. It does what a file in the trigger folder is named after, and prints each control that arrives.
"""

import argparse
import math
import queue
import sys
import threading
import time
from pathlib import Path

import opendnp3 as dnp3

from tests.peers.opendnp3_stack import Stack, announce

RATED_W, VOLTS, INVERTER_BITS = 100_000, 380, 0b111
BANDS = (500, 500, 500, 500, 100, 100, 100, 200, 500, 100, 50)
READ_BACK = {0: 14, 1: 15, 2: 16, 3: 17} | {5 + number: 20 + number for number in range(11)}
ONLINE = 1


class Gateway(Stack):
    def __init__(self, port):
        super().__init__(port, 33, every_type=False, unsolicited=True, select_first=False)

    def show(self, values, events=True):
        self.update([("AI", index, value, ONLINE) for index, value in values.items()], events)

    def record(self, values):
        builder = dnp3.UpdateBuilder()
        for index, value in sorted(values.items()):
            builder.Update(dnp3.Analog(value, dnp3.Flags(ONLINE)), index, dnp3.EventMode.Force)
        self._outstation.Apply(builder.Build())


class Plant:
    def __init__(self, port):
        self.port, self.gateway, self.sun = port, None, 1
        self.settings = {14: 97, 15: 100, 16: 0, 17: 107, 18: 0, 19: 0} | dict(enumerate(BANDS, start=20))

    def measured(self):
        watts = RATED_W * min(self.sun, self.settings[15] / 100)
        factor = abs(self.settings[14]) / 100
        tenths = round(10 * watts / factor / VOLTS / math.sqrt(3))
        ripple = int(time.time()) // 3 % 2 * 10  # 0.1 V: far inside the band
        electric = [tenths] * 3 + [0] + [VOLTS * 100 + ripple] * 3 + [watts, round(watts * math.tan(math.acos(factor)))]
        return dict(enumerate([*electric, self.settings[14], 600]))

    def system_on(self):
        self.gateway = Gateway(self.port)
        self.gateway.record(self.measured() | self.settings | {11: 5_000_000, 12: 900, 13: 0, 32: int(time.time())})
        self.gateway.listen()

    def system_off(self):
        self.gateway.close()
        self.gateway = None

    def output_change(self):
        self.sun = 0.5

    def output_back(self):
        self.sun = 1

    def work(self):
        try:
            _, index, value = self.gateway.controls.get(timeout=0.2)
        except queue.Empty:
            pass
        else:
            if index <= 4:
                self.gateway.show({18: 0})
                self.settings[18] = INVERTER_BITS
            if index in READ_BACK:
                self.settings[READ_BACK[index]] = value
        self.gateway.show(self.measured() | self.settings)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", required=True, type=int)
    parser.add_argument("--trigger-dir", required=True, type=Path)
    arguments = parser.parse_args()
    plant = Plant(arguments.port)
    plant.system_on()
    reader = threading.Thread(target=sys.stdin.read, daemon=True)
    reader.start()
    announce("ready")
    while reader.is_alive():
        for action in ("system_off", "system_on", "output_change", "output_back"):
            if (arguments.trigger_dir / action).exists():
                (arguments.trigger_dir / action).unlink()
                getattr(plant, action)()
        plant.work() if plant.gateway else time.sleep(0.2)
    if plant.gateway:
        plant.system_off()


if __name__ == "__main__":
    main()

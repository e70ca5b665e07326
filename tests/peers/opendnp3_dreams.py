"""An opendnp3 master at address 3 for plants 4 and 5 on one connection, as Taipower's tester has it.

It starts both up, sets plant 4's power factor to 95, and prints every object with its variation, flags and time.
"""

import argparse
import queue
import sys
from functools import partial

import opendnp3 as dnp3

from tests.peers.opendnp3_platform import TIMEOUT_S, Objects, Tasks, announce


def announce_objects(plant, header, objects):
    for each in objects:
        measurement = {"value": each.value.value, "flags": each.value.flags.value, "time_ms": each.value.time.value}
        announce("object", plant=plant, index=each.index, sent_as=header.gv.name, **measurement)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", required=True, type=int)
    hosts = [dnp3.IPEndpoint("127.0.0.1", parser.parse_args().port)]
    announce("ready")
    manager, listener = dnp3.DNP3Manager(1), dnp3.IChannelListener()
    channel = manager.AddTCPClient("tcp", dnp3.LogLevels(0), dnp3.ChannelRetry.Default(), hosts, "127.0.0.1", listener)
    masters = {}
    for plant in (4, 5):
        config, objects, tasks = dnp3.MasterStackConfig(), Objects(partial(announce_objects, plant)), Tasks()
        config.link.LocalAddr, config.link.RemoteAddr = 3, plant
        masters[plant] = channel.AddMaster(str(plant), objects, tasks, config), objects, tasks
    for master, _, _ in masters.values():
        master.Enable()
    for plant, (_, _, tasks) in masters.items():
        results = {}
        while "ENABLE_UNSOLICITED" not in results:
            results.update([tasks.ended.get(timeout=TIMEOUT_S)])
        announce("started", plant=plant, tasks=results)
    answers = queue.Queue()
    masters[4][0].DirectOperate(dnp3.AnalogOutputInt16(95), 0, lambda done: answers.put(done.to_list()[0].status.name))
    announce("operated", status=answers.get(timeout=TIMEOUT_S))
    sys.stdin.read()
    manager.Shutdown()


if __name__ == "__main__":
    main()

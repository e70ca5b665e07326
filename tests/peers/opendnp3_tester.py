"""An opendnp3 master that behaves like Taipower's DREAMS tester, for plant 4. It shares no code with mtkit.

It waits 2 s for an answer, asks for all classes at once, and prints one row for each fragment, in which a later value
of a point replaces an earlier one. After its start-up it sets the power factor to 90, and never polls again.
"""

import argparse
import sys

import opendnp3 as dnp3

from tests.peers.opendnp3_platform import TIMEOUT_S, Tasks, announce

TABLE = {*range(31), 32}


class Rows(dnp3.ISOEHandler):
    def BeginFragment(self, info):
        self._row = {}

    def Process(self, header, objects):
        self._row |= {each.index: each.value.value for each in objects}

    def EndFragment(self, info):
        if self._row:
            values = {f"ai_{index}": value for index, value in self._row.items()}
            announce("row", complete=self._row.keys() >= TABLE, unasked=info.unsolicited, **values)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", required=True, type=int)
    hosts = [dnp3.IPEndpoint("127.0.0.1", parser.parse_args().port)]
    announce("ready")
    manager, listener = dnp3.DNP3Manager(1), dnp3.IChannelListener()
    channel = manager.AddTCPClient("tcp", dnp3.LogLevels(0), dnp3.ChannelRetry.Default(), hosts, "127.0.0.1", listener)
    config, rows, tasks = dnp3.MasterStackConfig(), Rows(), Tasks()
    config.link.LocalAddr, config.link.RemoteAddr = 3, 4
    config.master.responseTimeout = dnp3.TimeDuration.Seconds(2)
    master = channel.AddMaster("4", rows, tasks, config)
    master.Enable()
    task = None
    while task != "ENABLE_UNSOLICITED":
        task, result = tasks.ended.get(timeout=TIMEOUT_S)
        announce("task", task=task, result=result)
    master.DirectOperate(dnp3.AnalogOutputInt16(90), 0, lambda _: None)
    sys.stdin.read()
    manager.Shutdown()


if __name__ == "__main__":
    main()

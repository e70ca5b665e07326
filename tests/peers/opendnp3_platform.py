"""An opendnp3 master at address 1 for outstation 10, with the library's own start-up. It shares no code with mtkit.

Run it as its own process. It prints one JSON line for each object that arrives and each task or command that ends.
Each line of its input is an order: `AO 2 75`, `DO 1 1` or `read`. It ends when its input closes.
"""

import argparse
import json
import queue
import sys
import threading

import opendnp3 as dnp3

TIMEOUT_S = 30


class Objects(dnp3.ISOEHandler):
    def __init__(self, on_objects):
        super().__init__()
        self._on_objects = on_objects

    def BeginFragment(self, info):
        pass

    def EndFragment(self, info):
        pass

    def Process(self, header, objects):
        self._on_objects(header, objects)


class Tasks(dnp3.IMasterApplication):
    def __init__(self):
        super().__init__()
        self.ended = queue.Queue()

    def OnTaskComplete(self, info):
        self.ended.put((info.type.name, info.result.name))


class Master:
    def __init__(self, port, on_objects):
        self._manager = dnp3.DNP3Manager(1)
        self._listener, self._objects, self._tasks = dnp3.IChannelListener(), Objects(on_objects), Tasks()
        hosts, retry = [dnp3.IPEndpoint("127.0.0.1", port)], dnp3.ChannelRetry.Default()
        self._channel = self._manager.AddTCPClient("tcp", dnp3.LogLevels(0), retry, hosts, "127.0.0.1", self._listener)
        config = dnp3.MasterStackConfig()
        config.link.LocalAddr, config.link.RemoteAddr = 1, 10
        self._master = self._channel.AddMaster("platform", self._objects, self._tasks, config)
        self._master.Enable()

    def wait_until_started(self):
        """How each of the start-up's tasks ended."""
        results = {}
        while "ENABLE_UNSOLICITED" not in results:
            task, result = self._tasks.ended.get(timeout=TIMEOUT_S)
            results[task] = result
        return results

    def read(self):
        self._master.ScanClasses(dnp3.ClassField.AllClasses(), self._objects)
        return self._tasks.ended.get(timeout=TIMEOUT_S)[1]

    def operate(self, table, index, value):
        """An analog output directly, a binary one by select and operate."""
        answers = queue.Queue()

        def answered(result):
            answers.put([f"{point.state.name} {point.status.name}" for point in result.to_list()])

        if table == "AO":
            self._master.DirectOperate(dnp3.AnalogOutputInt32(value), index, answered)
        else:
            latch = dnp3.OperationType.LATCH_ON if value else dnp3.OperationType.LATCH_OFF
            self._master.SelectAndOperate(dnp3.ControlRelayOutputBlock(latch), index, answered)
        self._tasks.ended.get(timeout=TIMEOUT_S)
        return answers.get(timeout=TIMEOUT_S)

    def close(self):
        self._manager.Shutdown()


TABLES = {
    dnp3.Analog: "AI",
    dnp3.Binary: "DI",
    dnp3.AnalogOutputStatus: "AO",
    dnp3.BinaryOutputStatus: "DO",
}
PRINTING = threading.Lock()


def announce(event, **details):
    with PRINTING:
        print(json.dumps({"event": event, **details}), flush=True)


def announce_objects(header, objects):
    for each in objects:
        point = f"{TABLES[type(each.value)]} {each.index}"
        event = "change" if header.isEventVariation else "present"
        announce(event, point=point, value=each.value.value, flags=each.value.flags.value)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", required=True, type=int, help="the outstation's TCP port on 127.0.0.1")
    port = parser.parse_args().port
    announce("ready")
    master = Master(port, announce_objects)
    announce("started", tasks=master.wait_until_started())
    for order in sys.stdin:
        if order.strip() == "read":
            announce("read", result=master.read())
        else:
            table, index, value = order.split()
            announce("operated", point=f"{table} {index}", answer=master.operate(table, int(index), int(value)))
    master.close()


if __name__ == "__main__":
    main()

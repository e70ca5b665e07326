"""An opendnp3 outstation at address 10 for master 1, with the library's defaults for every point."""

import json
import queue

import opendnp3 as dnp3

MEASUREMENTS = {"AI": dnp3.Analog, "DI": dnp3.Binary, "CI": dnp3.Counter}
STATUSES = {"AO": dnp3.AnalogOutputStatus, "DO": dnp3.BinaryOutputStatus}


def announce(event, **details):
    print(json.dumps({"event": event, **details}), flush=True)


class Commands(dnp3.ICommandHandler):
    def __init__(self, controls, select_first):
        super().__init__()
        self._controls, self._select_first = controls, select_first

    def Begin(self):
        pass

    def End(self):
        pass

    def Select(self, command, index):
        return dnp3.CommandStatus.SUCCESS

    def Operate(self, command, index, *how):
        if self._select_first and dnp3.OperateType.SelectBeforeOperate not in how:
            return dnp3.CommandStatus.NO_SELECT
        if isinstance(command, dnp3.ControlRelayOutputBlock):
            table, value = "DO", command.opType == dnp3.OperationType.LATCH_ON
        else:
            table, value = "AO", command.value
        announce("control", point=f"{table} {index}", value=value)
        self._controls.put((table, index, value))
        return dnp3.CommandStatus.SUCCESS


class Stack:
    def __init__(self, port, points, every_type, unsolicited, select_first):
        self.controls = queue.Queue()
        self._manager = dnp3.DNP3Manager(1)
        self._callbacks = (
            dnp3.IChannelListener(),
            Commands(self.controls, select_first),
            dnp3.IOutstationApplication(),
        )
        listener, commands, application = self._callbacks
        endpoint, quiet = dnp3.IPEndpoint("127.0.0.1", port), dnp3.LogLevels(0)
        self._channel = self._manager.AddTCPServer(
            "tcp", quiet, dnp3.ServerAcceptMode.CloseExisting, endpoint, listener
        )
        database = dnp3.DatabaseConfig(points)
        if not every_type:
            database.time_and_interval = {}  # Wireshark cannot decode g50v4
        config = dnp3.OutstationStackConfig(database)
        config.link.LocalAddr, config.link.RemoteAddr = 10, 1
        config.outstation.eventBufferConfig = dnp3.EventBufferConfig.AllTypes(1000)
        config.outstation.params.allowUnsolicited = unsolicited
        self._outstation = self._channel.AddOutstation("trader", commands, application, config)

    def listen(self):
        self._outstation.Enable()

    def update(self, changes, events=True):
        builder = dnp3.UpdateBuilder()
        for table, index, value, flags in changes:
            new = STATUSES[table](value) if table in STATUSES else MEASUREMENTS[table](value, dnp3.Flags(flags))
            builder.Update(new, index, dnp3.EventMode.Detect if events else dnp3.EventMode.Suppress)
        self._outstation.Apply(builder.Build())

    def close(self):
        self._manager.Shutdown()

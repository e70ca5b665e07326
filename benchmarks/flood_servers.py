"""For throughput.py: a server that sends a burst for each line of its input, and then prints a line."""

import select
import signal
import sys

from flood import BATCHES_IN_A_BURST, PROCESS_LIMIT_S, VALUES_IN_A_BATCH, value_in

REPORTS_QUEUED = 20  # libiec61850 drops what overflows its queue of 64 kB
FIRST_RESOURCE_INDEX, STATUS_INDEXES = 30, range(60, 70)  # docs/dnp3.md
RESOURCE_INDEXES = range(FIRST_RESOURCE_INDEX, FIRST_RESOURCE_INDEX + VALUES_IN_A_BATCH["dnp3"])


class Libiec61850:
    def __init__(self, port: int) -> None:
        from tests.peers.libiec61850_points import PRODUCTS, PointList
        from tests.peers.libiec61850_server import Server

        listed = PointList(PRODUCTS["dreg"], flaws=())
        self._points = [feed.point for feed in listed.feeds if feed.point.name.startswith("DRE")]
        self._server = Server(listed.model, listed.outputs)
        self._server.listen(port)

    def serve(self) -> None:
        list(self._server.poll())

    def send(self, batch: int) -> None:
        values = {point: value_in(batch, is_flag=point.name.endswith("BatSt")) for point in self._points}
        self._server.update(values, unix_time=batch)
        if (batch + 1) % REPORTS_QUEUED == 0:
            self.serve()


class Opendnp3:
    def __init__(self, port: int) -> None:
        import opendnp3 as dnp3

        self._dnp3, self._manager = dnp3, dnp3.DNP3Manager(1)
        self._callbacks = dnp3.IChannelListener(), dnp3.ICommandHandler(), dnp3.IOutstationApplication()
        listener, commands, application = self._callbacks
        endpoint, accept = dnp3.IPEndpoint("127.0.0.1", port), dnp3.ServerAcceptMode.CloseExisting
        self._channel = self._manager.AddTCPServer("tcp", dnp3.LogLevels(0), accept, endpoint, listener)
        config = dnp3.OutstationStackConfig(dnp3.DatabaseConfig(RESOURCE_INDEXES.stop))
        config.link.LocalAddr, config.link.RemoteAddr = 10, 1
        config.outstation.eventBufferConfig = dnp3.EventBufferConfig.AllTypes(
            BATCHES_IN_A_BURST * len(RESOURCE_INDEXES) * 2  # the last burst's end may still be unconfirmed
        )
        config.outstation.params.allowUnsolicited = True
        self._outstation = self._channel.AddOutstation("flood", commands, application, config)
        self._outstation.Enable()

    def serve(self) -> None:
        select.select([sys.stdin], [], [])  # the library has its own thread

    def send(self, batch: int) -> None:
        builder = self._dnp3.UpdateBuilder()
        for index in RESOURCE_INDEXES:
            builder.Update(self._dnp3.Analog(value_in(batch, is_flag=index in STATUS_INDEXES)), index)
        self._outstation.Apply(builder.Build())


def main(protocol: str, port: str) -> None:
    signal.alarm(PROCESS_LIMIT_S)
    server = {"iec61850": Libiec61850, "dnp3": Opendnp3}[protocol](int(port))
    print("ready", flush=True)
    sent = 0
    while True:
        server.serve()
        if select.select([sys.stdin], [], [], 0)[0]:
            if not sys.stdin.readline():
                return
            for batch in range(sent, sent + BATCHES_IN_A_BURST):
                server.send(batch)
            sent += BATCHES_IN_A_BURST
            print("sent", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

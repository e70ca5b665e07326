"""For throughput.py: a receiver that prints each burst's processor time, and a last line if all values were right."""

import asyncio
import ctypes
import signal
import sys
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Sequence
from importlib.metadata import files
from pathlib import Path

from flood import BATCHES, BATCHES_IN_A_BURST, BURSTS, PROCESS_LIMIT_S, VALUES_IN_A_BATCH, value_in
from measuring import site_with

from mtkit.base.clock import Clock
from mtkit.checks.platform.subjects import link_settings
from mtkit.links.pcap import Capture
from mtkit.links.protocols import new_link
from mtkit.links.tcp import Peer
from mtkit.record.entries import Entry
from mtkit.record.journal import Journal, JournalReader
from mtkit.runner.connection import LinkConnection
from mtkit.suite.installed import load_site

BLOCK = b"BESSR00001/LLN0.RP.urcb0201"
RCB_ELEMENT_RPT_ENA = 2
CONNECTION_TRIES = 10


class Meter:
    """Counts the values, and prints the whole process's processor time for each burst."""

    def __init__(self, protocol: str) -> None:
        self.points = VALUES_IN_A_BATCH[protocol]
        self.finished = threading.Event()
        self._values = self._bursts = 0
        self._began = 0.0

    def start(self) -> None:
        self._began = time.process_time()
        print("ready", flush=True)

    def count(self, values: int) -> None:
        self._values += values
        if self._values >= (self._bursts + 1) * BATCHES_IN_A_BURST * self.points:
            began, self._began = self._began, time.process_time()
            self._bursts += 1
            print(self._began - began, flush=True)
            if self._bursts == BURSTS:
                self.finished.set()


def check(histories: Sequence[list[float]], points: int) -> None:
    sent = [[value_in(batch, is_flag=is_flag) for batch in range(BATCHES)] for is_flag in (False, True)]
    right = sum(history in sent for history in histories)
    if not right == len(histories) == points:
        raise SystemExit(f"{right} of {points} points had every value in order; {len(histories)} were heard of")
    print("checked", flush=True)


def with_mtkit(protocol: str, port: int, meter: Meter) -> None:
    def count(entry: Entry) -> None:
        if is_sent_unasked(entry):
            meter.count(len(entry.values))

    async def receive() -> None:
        connection = LinkConnection(journal, lambda listener: new_link(protocol, peer, listener), {bid.id: bid.points})
        await connection.open()
        if connection.blocked:
            raise SystemExit(connection.blocked[bid.id].summary.en)
        journal.listeners.append(count)
        meter.start()
        await asyncio.to_thread(meter.finished.wait)
        await connection.close()

    with tempfile.TemporaryDirectory() as scratch:
        folder, clock = Path(scratch), Clock()
        (folder / "site.toml").write_text(site_with(1, port, protocol), encoding="utf-8")
        loaded = load_site(folder / "site.toml")
        bid = next(subject for subject in loaded.subjects if subject.points)
        journal, capture = Journal(folder / "journal.jsonl", clock), Capture(folder / "link.pcap", clock.now)
        settings = link_settings(loaded.site, loaded.subjects)
        peer = Peer("127.0.0.1", port, taps=(capture.tap, clock.tap), settings=settings)
        clock.run(receive())
        journal.close()
        capture.close()
        points, histories = {point.name: point for point in bid.points}, defaultdict(list)
        for entry in filter(is_sent_unasked, JournalReader(folder / "journal.jsonl").entries({})):
            for name, value in entry.values.items():
                histories[name].append(points[name].to_wire(value))
    check(list(histories.values()), meter.points)


def is_sent_unasked(entry: Entry) -> bool:
    return entry.kind == "report" and not entry.asked


def with_libiec61850(_protocol: str, port: int, meter: Meter) -> None:
    """Through ctypes, since the wheel's own binding deadlocks once reports flow."""
    pointer, number = ctypes.c_void_p, ctypes.c_int
    library = ctypes.CDLL(next(file.locate() for file in files("pyiec61850-ng") if file.name.startswith("libiec61850")))

    def function(name: str, result: type | None, *arguments: type) -> ctypes._CFuncPtr:
        return ctypes.CFUNCTYPE(result, *arguments)((name, library))

    values_of = function("ClientReport_getDataSetValues", pointer, pointer)
    member_of = function("MmsValue_getElement", pointer, pointer, number)
    number_in = function("MmsValue_toInt32", number, pointer)
    read_block = function("IedConnection_getRCBValues", pointer, pointer, pointer, ctypes.c_char_p, pointer)
    history = []

    @ctypes.CFUNCTYPE(None, pointer, pointer)
    def on_report(_parameter: int, report: int) -> None:
        history.append(number_in(member_of(values_of(report), meter.points - 1)))
        meter.count(meter.points)

    error = number()
    for _ in range(CONNECTION_TRIES):  # now and then the library takes a new connection for lost
        client = pointer(function("IedConnection_create", pointer)())
        library.IedConnection_connect(client, ctypes.byref(error), b"127.0.0.1", port)
        if block := pointer(read_block(client, ctypes.byref(error), BLOCK, None)):
            break
        library.IedConnection_destroy(client)
    if not error.value:
        library.IedConnection_installReportHandler(client, BLOCK, None, on_report, None)
        library.ClientReportControlBlock_setRptEna(block, True)
        library.IedConnection_setRCBValues(client, ctypes.byref(error), block, RCB_ELEMENT_RPT_ENA, True)
    if error.value:
        raise SystemExit(f"libiec61850 could not enable the reports: error {error.value}")
    meter.start()
    meter.finished.wait()
    check([history], points=1)


def with_opendnp3(_protocol: str, port: int, meter: Meter) -> None:
    from tests.peers.opendnp3_platform import Master

    kept = []

    def on_objects(header: object, objects: list) -> None:
        if header.isEventVariation:
            kept.append(objects)
            meter.count(len(objects))

    master = Master(port, on_objects)
    master.wait_until_started()
    meter.start()
    meter.finished.wait()
    histories = defaultdict(list)
    for event in (event for objects in kept for event in objects):
        histories[event.index].append(event.value.value)
    master.close()
    check(list(histories.values()), meter.points)


def main(protocol: str, port: str, receiver: str) -> None:
    signal.alarm(PROCESS_LIMIT_S)
    receive = {"mtkit": with_mtkit, "libiec61850": with_libiec61850, "opendnp3": with_opendnp3}[receiver]
    receive(protocol, int(port), Meter(protocol))


if __name__ == "__main__":
    main(*sys.argv[1:])

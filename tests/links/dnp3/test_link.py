"""The link against an outstation whose every answer is written out by hand."""

import socket
import threading
from contextlib import contextmanager

import pytest
from py1815 import link as frames

from mtkit.links.dnp3.link import new_link
from mtkit.links.dnp3.master.master import background_loop
from mtkit.links.interface import DataType, Kind, LinkError, Listener, Place, Point, RefusedError
from mtkit.links.tcp import Peer

CONFIRM, READ, WRITE, SELECT, OPERATE, DIRECT_OPERATE, ENABLE = 0, 1, 2, 3, 4, 5, 20
EVENTS, CLASS_0 = bytes.fromhex("3c0206 3c0306 3c0406"), bytes.fromhex("3c0106")
SETTINGS = {"master_address": 1, "unsolicited": 1, "poll_s": 2, "poll_static": 0, "select_first": 0}
POINTS = [
    Point("time", Kind.AI, DataType.INT32, ("AI 0",), Place(("10",))),
    Point("reply", Kind.DI, DataType.BOOL, ("DI 0",), Place(("10",))),
    Point("capacity", Kind.AO, DataType.INT32, ("AO 2",), Place(("10",)), scale=0.01),
]
PULSE = "02 01 17 02 00 81 00 01"


def time_event(value):
    return f"20 02 17 01 00 01 {value:02x} 00"


class Script:
    def __init__(self, master=1):
        self.master, self.requests = master, []
        self.time, self.events, self.first_static, self.restarted = 5, [], "", False
        self.echo = lambda body: body

    def serve(self, listener):
        with listener.accept()[0] as self.socket:
            reader = frames.FrameReader()
            while data := self.socket.recv(4096):
                for frame in reader.feed(data):
                    if frame.payload:
                        self._answer(*frame.payload[1:3], frame.payload[3:], frame.destination)

    def send(self, control, function, body, source=10):
        indications = [0x80 * self.restarted | 0x04 * bool(self.events), 0]
        payload = bytes([0xC0, control, function, *indications]) + body
        self.socket.sendall(frames.build(0x44, self.master, source, payload))

    def functions(self):
        return [function for function, *_ in self.requests]

    def _answer(self, control, function, body, destination):
        self.requests.append((function, body, destination))
        self.restarted &= function != WRITE
        answer = self.events.pop(0) if function == READ and body.startswith(EVENTS) and self.events else ""
        if body.endswith(CLASS_0):
            answer += f"{self.first_static} 1e 02 00 00 00 01 {self.time:02x} 00 01 02 00 00 00 01"
        answer = self.echo(body) if function in (SELECT, OPERATE, DIRECT_OPERATE) else bytes.fromhex(answer)
        if function != CONFIRM and answer is not None:
            self.send(control, 0x81, answer)


@contextmanager
def linked(script, **settings):
    script.updates, script.garbled = [], []
    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=script.serve, args=(server,), daemon=True).start()
        peer = Peer("127.0.0.1", server.getsockname()[1], timeout_s=2, settings=SETTINGS | settings)
        link = new_link(peer, Listener(script.updates.append, lambda: None, script.garbled.append))
        link.open()
        try:
            yield link
        finally:
            link.close()


def sent_by_itself(script):
    return [dict(update.values) for update in script.updates if not update.asked]


@pytest.mark.parametrize("poll_static", [0, 1])
def test_events_that_had_piled_up_are_no_updates(poll_static):
    script = Script()
    script.events = [time_event(1), time_event(2), PULSE, time_event(3)]

    with linked(script, poll_static=poll_static) as link:
        link.attach("bid", POINTS)
        link.poll()

    assert [(update.values, update.asked) for update in script.updates] == [({"time": 5, "reply": False}, True)]


def test_polled_values_count_only_when_they_change_and_a_pulse_between_polls_is_seen():
    script = Script()
    with linked(script, poll_static=1) as link:
        link.attach("bid", POINTS)
        script.time, script.events = 7, [f"{time_event(6)} {PULSE}"]
        link.poll()
        link.poll()

    assert sent_by_itself(script) == [{"reply": True}, {"reply": False}, {"time": 7}]


def test_an_unsolicited_response_that_is_repeated_is_confirmed_twice_and_counted_once():
    script = Script()
    with linked(script) as link:
        link.attach("bid", POINTS)
        for _ in range(2):
            script.send(0xF3, 0x82, bytes.fromhex(f"{time_event(6)} {time_event(7)}"))
        script.send(0xF0, 0x82, bytes.fromhex(time_event(9)), source=11)
        link.poll()
        link.poll()

    assert sent_by_itself(script) == [{"time": 6}, {"time": 7}]
    assert [to for function, _, to in script.requests if function == CONFIRM] == [10, 10]  # 11 keeps its events


def test_after_a_restart_the_outstation_is_set_up_again():
    script = Script()
    with linked(script) as link:
        link.attach("bid", POINTS)
        script.requests.clear()
        script.restarted, script.time = True, 8
        link.poll()

    assert script.functions() == [READ, WRITE, READ, ENABLE]
    assert (script.updates[-1].values, script.updates[-1].asked) == ({"time": 8}, True)


def test_points_behind_an_unknown_object_are_not_called_absent():
    script = Script()
    script.first_static = "c8 01 00 00 00 01"

    with linked(script) as link, pytest.raises(LinkError, match="g200v1"):
        link.attach("bid", POINTS)


def test_an_outstation_that_speaks_to_another_master_is_told_apart():
    with linked(Script(master=3)) as link, pytest.raises(LinkError) as raised:
        link.attach("bid", POINTS)

    assert "`master_address = 3`" in raised.value.cause.fix.en


def test_frames_with_a_wrong_checksum_are_reported():
    script = Script()
    with linked(script) as link:
        link.attach("bid", POINTS)
        script.socket.sendall(frames.build(0x44, 1, 10, bytes(250))[:-1] + b"?")
        link.poll()

    assert script.garbled == ["CRC: 292 bytes"]


@pytest.mark.parametrize(
    ("echo", "select_first", "error", "functions"),
    [
        (lambda body: None, 0, LinkError, [DIRECT_OPERATE]),
        (lambda body: b"", 0, LinkError, [DIRECT_OPERATE]),
        (lambda body: body[:-1] + b"\x07", 0, RefusedError, [DIRECT_OPERATE]),
        (lambda body: body[:-1] + b"\x07", 1, RefusedError, [SELECT]),
        (lambda body: body[:-2] + b"\x01\x00", 1, LinkError, [SELECT]),
    ],
    ids=["silence", "no echo", "refused", "select refused", "another value selected"],
)
def test_a_command_that_goes_wrong_is_sent_once_and_no_further(echo, select_first, error, functions):
    script = Script()
    script.echo = echo
    with linked(script, select_first=select_first) as link:
        link.attach("bid", POINTS)
        script.requests.clear()
        with pytest.raises(error):
            link.write("bid", "capacity", 0.41)

    assert script.functions() == functions
    assert script.requests[0][1] == bytes.fromhex("29 01 28 01 00 02 00 29 00 00 00 00")


def test_a_wake_up_that_is_lost_hangs_nobody(monkeypatch):
    loop, done = background_loop(), threading.Event()
    monkeypatch.setattr(loop, "_write_to_self", lambda: None)

    for _ in range(2):  # by the second time the loop is surely asleep
        done.clear()
        loop.call_soon_threadsafe(done.set)
        assert done.wait(30)


@pytest.mark.parametrize(
    ("function", "crossed", "times"), [(READ, True, 2), (READ, False, 1), (DIRECT_OPERATE, True, 1)]
)
def test_only_a_read_that_was_lost_behind_an_unsolicited_response_is_sent_again(function, crossed, times):
    script, lost = Script(), []

    def losing(control, asked, body, destination):
        if asked == function:
            lost.append(body)
            if crossed:
                script.send(0xF0 + len(lost), 0x82, bytes.fromhex(PULSE))

    with linked(script) as link:
        link.attach("bid", POINTS)
        script._answer = losing
        with pytest.raises(LinkError):
            link.read_back("bid", ["capacity"]) if function == READ else link.write("bid", "capacity", 1)

    assert len(lost) == times

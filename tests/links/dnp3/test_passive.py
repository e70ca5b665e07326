import random

import pytest
from py1815 import link, transport

from mtkit.base.taps import Tap
from mtkit.links.captures.streams import Connection
from mtkit.links.dnp3.passive import Bystander, Passive

# By IEEE 1815: g41v2, one index of two bytes, output 0 = 90, and then the status.
SET_90 = bytes.fromhex("29 02 28 0100 0000 5a00")
POLL = bytes.fromhex("c1 01 3c0206 3c0106")
STATIC = bytes.fromhex("c1 81 0000 1e03 00 00 63") + bytes(400)  # 100 values of g30v3, so two link frames


class Notes(Bystander, Tap):
    def __init__(self, *, from_start=True):
        self.said, self.kept = [], b""
        self.passive = Passive(Connection(("127.0.0.2", 1), ("127.0.0.1", 2), from_start), self, self)

    def sent(self, data):
        self.kept += data

    received = sent

    def heard(self, heard):
        self.said.append((heard.request and (heard.request.ask, heard.request.classes), len(heard.items)))

    def operated(self, control, accepted, detail):
        self.said.append((control.mode, control.item.index, control.value, accepted, detail))

    def garbled(self, detail):
        self.said.append(detail)

    def tell(self, *turns):
        for from_master, fragment in turns:
            self.passive.data(from_master, framed(from_master, fragment))


def framed(from_master, fragment):
    ends = (0xC4, 4, 3) if from_master else (0x44, 3, 4)
    return b"".join(link.build(*ends, segment) for segment in transport.segment(fragment))


def test_an_answer_is_put_together_byte_by_byte_and_matched_to_its_request():
    notes = Notes()
    notes.tell((True, POLL))
    for byte in framed(False, STATIC):
        notes.passive.data(False, bytes([byte]))

    assert notes.said == [(("poll", (1, 0)), 100)]
    assert notes.kept == framed(True, POLL) + framed(False, STATIC)


def test_a_select_counts_only_when_it_is_operated_or_refused():
    notes = Notes()
    for sequence, function, status in ((0, 3, 0), (1, 4, 0), (2, 3, 4)):
        head = bytes([0xC0 + sequence])
        notes.tell(
            (True, head + bytes([function]) + SET_90 + b"\0"), (False, head + b"\x81\0\0" + SET_90 + bytes([status]))
        )
    notes.tell((True, b"\xc3\x06" + SET_90 + b"\0"))

    assert [each for each in notes.said if len(each) == 5] == [
        ("select", 0, 90, True, ""),
        ("select", 0, 90, False, "SELECT: NOT_SUPPORTED"),
        ("no-ack", 0, 90, None, ""),
    ]


@pytest.mark.parametrize("cut", [1, 30, 292, 300])
def test_it_finds_its_step_after_a_hole_and_blames_nobody(cut):
    notes = Notes()
    notes.passive.data(False, framed(False, STATIC)[: cut // 2])
    notes.passive.hole(False)
    notes.passive.data(False, framed(False, STATIC)[cut:])
    notes.tell((True, POLL), (False, STATIC))

    assert notes.said == [(("poll", (1, 0)), 100)]


def test_a_file_password_and_what_is_no_dnp3_are_not_kept():
    notes = Notes()
    notes.tell((True, b"\xc0\x1d\x46\x02\x5b\x01secret"))
    notes.passive.data(True, b"GET /?token=secret")

    assert notes.kept == b""


def test_no_bytes_make_it_raise():
    dice, notes = random.Random(18), Notes()
    samples = [
        POLL,
        STATIC[:60],
        b"\xc1\x05" + SET_90 + b"\0",
        b"\xc1\x03" + SET_90 + b"\0",
        b"\xc1\x81\0\0" + SET_90 + b"\0",
    ]
    for _ in range(5000):
        fragment = bytearray(dice.choice(samples))
        for _ in range(dice.randrange(3)):
            fragment[dice.randrange(len(fragment))] = dice.randrange(256)
        notes.tell((dice.random() < 0.5, bytes(fragment[: dice.choice([1, 2, 5, 99, 99, 99])])))
        if dice.random() < 0.02:
            notes.passive.hole(dice.random() < 0.5)
        if dice.random() < 0.02:
            notes.passive.data(False, link.build(dice.randrange(256), 3, 4, dice.randbytes(dice.randrange(3))))

    assert len(notes.said) > 1000

"""From a file's bytes to each side's bytes, whatever the capture did to them."""

from itertools import groupby

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mtkit.base.errors import InputError
from mtkit.links.captures.files import CaptureFile, Frame, in_order
from mtkit.links.captures.packets import Segment, decoded
from mtkit.links.captures.streams import Follower, Hooks, Streams
from tests.links.captures import wire

TURNS = [
    (True, b"first question"),
    (False, b"an answer "),
    (False, b"in two parts"),
    (True, b"second"),
    (False, b"end"),
]
WHOLE = [(True, b"first question"), (False, b"an answer in two parts"), (True, b"second"), (False, b"end")]


class Heard(Follower):
    def __init__(self):
        self.parts, self.holes, self.ends = [], [], []

    def data(self, from_client, data):
        self.parts.append((from_client, data))

    def hole(self, from_client):
        self.holes.append(from_client)

    def closed(self, by_client):
        self.ends.append(by_client)

    def turns(self):
        return [(side, b"".join(data for _, data in own)) for side, own in groupby(self.parts, lambda part: part[0])]


def hear(frames):
    heard = Heard()
    streams = Streams(Hooks(lambda _: heard, lambda _: None, lambda *_: None), 102)
    for packet in map(decoded, frames):
        if isinstance(packet, Segment):
            streams.take(packet)
    streams.finish()
    return heard


def raw(packets):
    return [Frame(1000 + number / 100, 101, packet) for number, packet in enumerate(packets)]


@pytest.mark.parametrize("framing", wire.FRAMINGS)
@pytest.mark.parametrize(("container", "order"), [(c, o) for c in (wire.pcap, wire.pcapng) for o in "<>"])
def test_every_container_and_framing(container, order, framing, tmp_path):
    (tmp_path / "a").write_bytes(container(enumerate(wire.conversation(TURNS), 1_773_108_000), framing, order))

    frames = list(CaptureFile(tmp_path / "a"))

    assert (hear(frames).turns(), hear(frames).ends, frames[1].time) == (WHOLE, [True], 1_773_108_001)


@settings(derandomize=True, deadline=None)
@given(st.data())
def test_repeats_and_any_order_change_nothing(data):
    packets = wire.conversation(TURNS)
    rest = data.draw(st.permutations(packets[2:] + data.draw(st.lists(st.sampled_from(packets[1:]), max_size=5))))

    heard = hear(raw(packets[:2] + rest))

    assert (heard.turns(), heard.holes) == (WHOLE, [])


@pytest.mark.parametrize("lost", range(5))
def test_a_packet_that_the_capture_lost_is_a_hole_and_the_rest_goes_on(lost):
    packets = wire.conversation(TURNS)

    heard = hear(raw(packets[: lost + 2] + packets[lost + 3 :]))

    assert (heard.parts, heard.holes) == (TURNS[:lost] + TURNS[lost + 1 :], [TURNS[lost][0]])


def test_a_packet_of_which_only_the_start_was_kept_ends_in_a_hole():
    packets = wire.conversation(TURNS)

    heard = hear(raw([*packets[:2], packets[2][:45], *packets[3:]]))

    assert (heard.parts, heard.holes) == ([(True, b"first"), *TURNS[1:]], [True])


def test_mid_session_and_the_same_ports_once_more():
    heard = hear(raw(wire.conversation(TURNS)[3:] + wire.conversation(TURNS, first=77)))

    assert (heard.parts, heard.holes) == (TURNS[1:] + TURNS, [])


@pytest.mark.parametrize("container", [wire.pcap, wire.pcapng])
def test_rotated_files_in_any_order_with_the_last_packet_cut(container, tmp_path):
    timed = list(enumerate(wire.conversation(TURNS), 1000))
    (tmp_path / "b").write_bytes(container(timed[:4]))
    (tmp_path / "a").write_bytes(container(timed[4:])[:-9])

    files = in_order([tmp_path / "a", tmp_path / "b"])

    assert hear(frame for file in files for frame in file).turns() == WHOLE
    assert [(file.packets, file.cut_short) for file in files] == [(4, False), (4, True)]


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.sampled_from([wire.pcap, wire.pcapng]), st.lists(st.tuples(st.integers(0, 700), st.integers(0, 255))))
def test_a_damaged_file_is_read_as_far_as_it_goes_or_refused_in_words(tmp_path_factory, container, damage):
    content, path = (
        bytearray(container(enumerate(wire.conversation(TURNS)))),
        tmp_path_factory.getbasetemp() / "damaged",
    )
    for place, byte in damage:
        content[place % len(content)] = byte
    path.write_bytes(content)

    try:
        assert sum(len(data) for _, data in hear(CaptureFile(path)).parts) <= len(content)
    except InputError as error:
        assert "pcapng" in str(error) or "compressed" in str(error)

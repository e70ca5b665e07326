"""Objects. The bytes are written out by hand, or read by Wireshark."""

import socket

import pytest
from hypothesis import given
from hypothesis import strategies as st
from py1815 import link

from mtkit.links.dnp3.app.codec import LAYOUTS, decode, encode
from mtkit.links.pcap import Capture
from tests.support import tshark

TIME, TIME_MS = "00 e8 76 48 17 00", 100_000_000_000
LAST = "1e 04 00 63 63 39 30"  # AI 99 is 12345


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("01 01 00 02 04 05", [(2, True, None, None), (3, False, None, None), (4, True, None, None)]),
        ("03 01 00 00 01 09", [(0, 1, None, None), (1, 2, None, None)]),
        ("03 02 00 07 07 81", [(7, 2, 0x81, None)]),
        ("50 01 00 07 07 01", [(7, True, None, None)]),
        ("1e 01 01 2c 01 2c 01 01 50 fb ff ff", [(300, -1200, 1, None)]),
        ("1e 06 00 00 00 01 00 00 00 00 00 00 70 42", [(0, 2**40, 1, None)]),
        ("14 05 00 01 01 ff ff ff ff", [(1, 2**32 - 1, None, None)]),
        (f"20 03 28 01 00 09 00 81 07 00 00 00 {TIME}", [(9, 7, 0x81, TIME_MS)]),
        (f"20 07 39 01 00 00 00 09 00 00 00 01 00 00 c0 3f {TIME}", [(9, 1.5, 1, TIME_MS)]),
        (f"33 01 07 01 {TIME} 02 03 17 01 04 81 10 00", [(0, None, None, TIME_MS), (4, True, 0x81, TIME_MS + 16)]),
        ("6e 03 00 05 05 61 62 63", [(5, None, None, None)]),
        ("00 fc 00 00 00 01 02 68 69", [(0, None, None, None)]),
        ("46 04 5b 01 02 00 aa bb", [(0, None, None, None)]),
    ],
)
def test_an_object_is_read_and_so_is_the_one_after_it(written, expected):
    items, problem = decode(bytes.fromhex(f"{written} {LAST}"))

    assert problem == ""
    assert [(i.index, i.value, i.flags, i.time_ms) for i in items] == [*expected, (99, 12345, None, None)]


@pytest.mark.parametrize(
    ("written", "words"),
    [("c8 01 00 00 00 01", "g200v1"), ("1e 01 00 00 00 01 02", "cut short"), ("1e 01 00 05 04", "invalid range")],
)
def test_what_cannot_be_read_is_named_and_what_came_before_is_kept(written, words):
    items, problem = decode(bytes.fromhex(f"{LAST} {written}"))

    assert [item.value for item in items] == [12345] and words in problem


@given(st.sampled_from([*LAYOUTS, (0, 1), (110, 0), (110, 2)]), st.integers(0, 255), st.binary(max_size=40))
def test_no_bytes_break_the_decoder_or_make_more_objects_than_bits(kind, qualifier, rest):
    assert len(decode(bytes([*kind, qualifier]) + rest).items) <= 8 * len(rest)


@pytest.mark.parametrize(
    ("group", "flags", "good"),
    [(30, 0x01, True), (30, 0x81, True), (30, 0x00, False), (30, 0x05, False), (30, 0x21, False), (20, 0x21, True)],
)
def test_quality(group, flags, good):
    assert decode(bytes([group, 1, 0, 0, 0, flags, 0, 0, 0, 0])).items[0].is_good is good


def test_a_number_that_does_not_fit_is_flagged():
    assert encode(30, 2, 40_000, 0x01) == bytes.fromhex("21 ff 7f")


def test_wireshark_reads_each_measurement_as_it_was_meant(tmp_path):
    variations = {20: (1, 2, 5, 6), 21: (1, 2, 5, 6, 9, 10), 22: (1, 2, 5, 6), 23: (1, 2, 5, 6), 30: range(1, 7)}
    variations |= {32: range(1, 9), 40: range(1, 5), 42: range(1, 9)}
    kinds = [(group, variation) for group, each in variations.items() for variation in each]
    capture = Capture(tmp_path / "objects.pcap", lambda: 0)
    with socket.create_server(("127.0.0.1", 0)) as server, socket.create_connection(server.getsockname()) as client:
        tap = capture.tap(client)
    for kind in kinds:
        body = bytes([*kind, 0x17, 1, 3]) + encode(*kind, 321, 1, TIME_MS) + bytes.fromhex(LAST)
        assert [item.value for item in decode(body).items] == [321, 12345]
        tap.received(link.build(0x44, 1, 10, bytes.fromhex("c0 c0 81 00 00") + body))
    capture.close()

    lines = tshark(tmp_path / "objects.pcap", "tcp.port==1-65535,dnp3", "-O", "dnp3")

    points = [line.strip() for line in lines if line.strip().startswith("Point Number")]
    assert len(points) == 2 * len(kinds)
    assert all(": 321" in line for line in points[::2]) and all(": 12345" in line for line in points[1::2])

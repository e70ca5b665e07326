"""What the capture lacks, or the client never did, is neither a pass nor the endpoint's failure."""

import random
import struct

import pytest
from py1815 import link

from mtkit.links.captures.files import in_order
from tests.checks.platform.overheard.captured import judged, live
from tests.links.captures import wire
from tests.support import START, finding, journal_of, verdicts


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    live(folder, "supplemental", "dnp3", window_s=400, skip=("vpn",))
    return folder


def packets_of(folder):
    frames = list(in_order([folder / "run" / "dnp3.pcap"])[0])
    return [(frame.time, frame.data[14 * (frame.link_type == 1) :]) for frame in frames]


def judge(run, tmp_path, packets):
    (tmp_path / "edited.pcap").write_bytes(wire.pcap(packets))
    return judged(run, tmp_path / "edited.pcap", tmp_path / "out")


def time_of(run, point):
    return START + next(each["mono"] for each in journal_of(run / "run") if each.get("point") == point)


@pytest.mark.parametrize("seed", range(12))
def test_no_hole_start_or_end_makes_a_sound_endpoint_fail(run, tmp_path, seed):
    packets, chance = packets_of(run), random.Random(seed)
    busy = sum(time < START + 40 for time, _ in packets)
    at = chance.randrange(busy)
    edited = [packets[at:], packets[: at + 20], packets[:at] + packets[at + chance.choice([1, 5, 300]) :]][seed % 3]

    assert {*verdicts(judge(run, tmp_path, edited)).values()} <= {"pass", "inconclusive"}


def test_a_reply_in_a_hole_is_inconclusive(run, tmp_path):
    rise = next(each for each in journal_of(run / "run") if each.get("values", {}).get("reply.start_received"))

    results = judge(run, tmp_path, [each for each in packets_of(run) if abs(each[0] - START - rise["mono"]) > 0.002])

    assert verdicts(results)["4.3"] == "inconclusive"
    assert "lacks packets" in " ".join(
        text.en for each in [finding(results, "4.3")] for text in (each.summary, *each.details)
    )


def test_a_capture_from_mid_session_proves_no_parameter_and_no_value(run, tmp_path):
    results = judge(run, tmp_path, [each for each in packets_of(run) if each[0] > time_of(run, "notice.shortage") + 9])

    assert verdicts(results)["1.1"] == "pass"
    assert {verdicts(results)[check] for check in ("1.3", "2.1", "2.2", "3.1", "4.3", "4.5")} == {"inconclusive"}
    assert "bid code" in finding(results, "1.3").summary.en


def test_a_client_that_hangs_up_ends_the_window(run, tmp_path):
    packets = packets_of(run)
    server_port = journal_of(run / "run")[0]["site"]["endpoint"]["port"]
    (time, last), stray = packets[-1], wire.conversation([(True, b"x")], server=("127.0.0.9", 80))
    client_port, _, seq, ack = struct.unpack("!HHII", last[20:32])
    answer = wire.segment(
        ("127.0.0.1", server_port), ("127.0.0.1", client_port), ack, seq + 1, flags=wire.FIN | wire.ACK
    )

    results = judge(run, tmp_path, [*packets, (time, answer), *((time + 7200, each) for each in stray)])

    assert (verdicts(results)["1.1"], verdicts(results)["1.2"]) == ("pass", "inconclusive")


def test_no_bytes_make_the_decoder_raise(run, tmp_path):
    packets, chance = packets_of(run)[:150], random.Random(18)
    server = ("127.0.0.1", journal_of(run / "run")[0]["site"]["endpoint"]["port"])
    frames = [frame for _, packet in packets for frame in link.FrameReader().feed(packet[40:])]
    for attempt in range(25):
        turns = []
        for frame in frames:  # with right checksums, or nothing would get past them
            payload = bytes(chance.randrange(256) if chance.random() < 0.02 else byte for byte in frame.payload)
            turns.append((frame.from_master, link.build(frame.control, frame.destination, frame.source, payload)))
        (folder := tmp_path / str(attempt)).mkdir()
        timed = [(START + n / 2, packet) for n, packet in enumerate(wire.conversation(turns, server=server))]
        assert "error" not in verdicts(judge(run, folder, timed)).values()


def ping(sequence, *, answer):
    ends = [bytes([10, 0, 0, 1]), bytes([127, 0, 0, 1])][:: -1 if answer else 1]
    icmp = struct.pack("!BBHHH", 0 if answer else 8, 0, 0, 7, sequence)
    return struct.pack("!BBHIBBH", 0x45, 0, 28, 0, 64, 1, 0) + b"".join(ends) + icmp


@pytest.mark.parametrize(
    ("unanswered", "unseen", "verdict", "words"),
    [
        (None, None, "inconclusive", "All 199"),  # the last one's answer is beyond the capture; the host is loopback
        (5, None, "fail", ""),
        (None, 5, "inconclusive", "skip 1"),
    ],
)
def test_pings(run, tmp_path, unanswered, unseen, verdict, words):
    packets = [
        (START + n + answer / 100, ping(n, answer=answer))
        for n in range(200)
        for answer in (False, True)
        if n != unseen and not (answer and n == unanswered)
    ]

    vpn = finding(judge(run, tmp_path, packets[:-1]), "vpn")

    assert (vpn.verdict, vpn.measured["lost"], vpn.measured["round_trip_ms"]) == (verdict, int(bool(unanswered)), 10)
    assert words in " ".join(text.en for text in (vpn.summary, *vpn.details))

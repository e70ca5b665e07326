"""What the capture lacks, or the client never did, is neither a pass nor the endpoint's failure."""

import random
import struct

import pytest
from py1815 import link

from mtkit.base.errors import InputError
from mtkit.links.captures.files import in_order
from tests.checks.platform.overheard.captured import judged, live
from tests.links.captures import wire
from tests.support import START, finding, journal_of, made_once, verdicts


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    return made_once("over dnp3", folder, lambda out: live(out, "supplemental", "dnp3", window_s=400, skip=("vpn",)))


def packets_of(folder):
    frames = list(in_order([folder / "run" / "dnp3.pcap"])[0])
    return [(frame.time, frame.data[14 * (frame.link_type == 1) :]) for frame in frames]


def judge(run, tmp_path, *files):
    paths = [tmp_path / f"{number}.pcap" for number in range(len(files))]
    for path, packets in zip(paths, files, strict=True):
        path.write_bytes(wire.pcap(packets))
    return judged(run, paths[0], tmp_path / "out", more=paths[1:])


def between(packets, start_s, end_s=9999):
    return [each for each in packets if start_s <= each[0] - packets[0][0] < end_s]


def of_another_client(packets, host=1):
    """The first packet is the client's."""
    port, address, new = packets[0][1][20:22], bytes([127, 0, 0, host]), b"\x77\x77"
    for time, data in packets:
        if data[20:22] == port:
            yield time, data[:12] + address + data[16:20] + new + data[22:]
        else:
            yield time, data[:16] + address + data[20:22] + new + data[24:]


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
    said = " ".join(text.en for each in [finding(results, "4.3")] for text in (each.summary, *each.details))
    assert "lacks packets" in said


def test_a_hole_is_never_said_to_last_no_time(run, tmp_path):
    results = judge(run, tmp_path, [(time, data[:82]) for time, data in packets_of(run)])  # a snap length of 96

    findings = [finding(results, check) for check in verdicts(results)]
    said = " ".join(text.en for each in findings for text in (each.summary, *each.details))
    assert "lacks packets in the" in said
    assert "the 0 s" not in said


def test_a_missing_file_in_which_the_client_connected_anew_is_a_hole(run, tmp_path):
    packets = packets_of(run)

    results = judge(run, tmp_path, between(packets, 0, 130), between(list(of_another_client(packets)), 310))

    assert "lacks packets" in finding(results, "1.1").summary.en


def test_files_that_overlap_are_read_side_by_side(run, tmp_path):
    packets = packets_of(run)
    pings = [(START - 1 + 3 * n + answer / 100, ping(n, answer=answer)) for n in range(100) for answer in (0, 1)]

    results = judge(run, tmp_path, between(packets, 200), pings, between(packets, 0, 250), pings, [])

    assert (verdicts(results)["1.1"], finding(results, "vpn").measured["sent"]) == ("pass", 100)


def test_a_clock_that_steps_back_is_refused(run, tmp_path):
    packets = packets_of(run)

    with pytest.raises(InputError, match="goes back by 60 min at packet 51"):
        judge(run, tmp_path, packets[:50] + [(time - 3600, data) for time, data in packets[50:]])


def test_a_connection_without_traffic_is_not_called_another_server(run, tmp_path):
    server = ("127.0.0.1", journal_of(run / "run")[0]["site"]["endpoint"]["port"])

    with pytest.raises(InputError, match="holds a connection to the endpoint"):
        judge(run, tmp_path, [(START, each) for each in wire.conversation([(True, b"x")], server=server)])


@pytest.mark.parametrize(("host", "count", "at_s", "leaves"), [(1, 6, 140, 0), (7, 6, 250, 0), (7, 30, 250, 1)])
def test_a_second_master_does_not_end_the_window_of_the_first(run, tmp_path, host, count, at_s, leaves):
    packets = packets_of(run)
    visit = [(START + at_s, data) for _, data in of_another_client(packets[:count], host)]
    if leaves:
        last = next(data for _, data in reversed(visit) if data[15] == host)
        own, port, seq, _ = struct.unpack("!HHII", last[20:32])
        reset = wire.segment((f"127.0.0.{host}", own), ("127.0.0.1", port), seq + len(last) - 40, 0, flags=4)
        visit.append((START + at_s, reset))
    silent = [*between(packets, 0, 250), *visit, (START + 1000, ping(0, answer=False))]

    assert verdicts(judge(run, tmp_path, sorted(silent, key=lambda each: each[0])))["1.1"] == "fail"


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

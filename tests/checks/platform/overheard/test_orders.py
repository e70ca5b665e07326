"""A made-up DNP3 master's commands, in orders and with manners that mtkit's own never has."""

import struct

import pytest
from py1815 import link

from mtkit.checks.platform.suite import SUITE
from mtkit.judge.verdicts import each_evidence
from mtkit.record.journal import JournalReader
from tests.commands.in_process import mtkit
from tests.links.captures import wire
from tests.support import START, by_id, write_site

PORT = 20000
ISSUED, BEGINS, CAPACITY, ENDS = 0, 1, 2, 4
VALUES = {ISSUED: START, BEGINS: START + 600, ENDS: START + 900, CAPACITY: 75}
EVERY_CLASS = bytes([60, 2, 6, 60, 3, 6, 60, 4, 6])


def numbers(group, variation, values):
    return bytes([group, variation, 0, 0, len(values) - 1]) + b"".join(struct.pack("<Bi", 1, each) for each in values)


class Session:
    def __init__(self, *, listening=True):
        self.turns, self.now, self.sequence, self.outputs = [], 0, 0, [0] * 5
        inputs = numbers(30, 1, [1] * 15) + bytes([1, 2, 0, 0, 4, *[1] * 5])
        self.ask(1, EVERY_CLASS + bytes([60, 1, 6]), inputs + numbers(40, 1, self.outputs))
        if listening:
            self.ask(20, EVERY_CLASS)
        self.now = 20

    def say(self, from_master, fragment):
        ends = (10, 1) if from_master else (1, 10)
        self.turns.append((self.now, from_master, link.build(0xC4 if from_master else 0x44, *ends, b"\xc0" + fragment)))

    def ask(self, function, body, answer=b""):
        self.sequence = (self.sequence + 1) % 16
        self.say(True, bytes([0xC0 | self.sequence, function]) + body)
        self.say(False, bytes([0xC0 | self.sequence, 0x81, 0, 0]) + answer)

    def send(self, parts, gap_s=0):
        for part in parts:
            self.now += gap_s
            if part == "on":
                body = bytes([12, 1, 0x17, 1, 1, 3, 1, *bytes(9)])
            else:
                body = bytes([41, 1, 0x17, 1, part]) + struct.pack("<iB", VALUES.get(part, 42), 0)
            if part in VALUES:
                self.outputs[part] = VALUES[part]
            self.ask(5, body, body)

    def reply(self):
        self.now += 1
        self.say(False, bytes([0xD0, 0x82, 0, 0, 2, 1, 0x17, 2, 2, 0x81, 2, 0x01]))

    def read_back(self):
        self.ask(1, bytes([40, 0, 6]), numbers(40, 1, self.outputs))

    def judged(self, folder, *more, lasting_s=30):
        self.now += lasting_s
        self.ask(1, bytes([80, 1, 0, 7, 7]))
        packets = wire.conversation([turn[1:] for turn in self.turns], server=("127.0.0.1", PORT))
        times = [0, 0, *(turn[0] for turn in self.turns), self.now, self.now]
        (folder / "seen.pcap").write_bytes(wire.pcap((START + t, each) for t, each in zip(times, packets, strict=True)))
        site = write_site(folder, PORT, endpoint='protocol = "dnp3"')
        arguments = ["--only", "1.1,1.2,2.1,2.2,4.3", "--json", "--out", "run", *more]
        return by_id(mtkit("capture", site, "seen.pcap", *arguments, cwd=folder))


def outcome(results):
    return results["2.1"]["verdict"], results["4.3"]["verdict"]


@pytest.mark.parametrize(
    ("parts", "gap_s"), [(["on", CAPACITY, ENDS, BEGINS, ISSUED], 3), ([ENDS, CAPACITY, BEGINS, "on"], 100)]
)
def test_the_parts_make_one_command_in_any_order_and_timing(parts, gap_s, tmp_path):
    session = Session()
    session.send(parts, gap_s)
    session.reply()
    session.read_back()

    results = session.judged(tmp_path)

    assert outcome(results) == ("pass", "pass")
    assert results["2.1"]["measured"]["sent"]["dispatch.capacity"] == 0.75
    assert results["2.2"]["verdict"] == "inconclusive"


@pytest.mark.parametrize(("parts", "read"), [([*VALUES, "on"], False), ([ISSUED, BEGINS, ENDS, "on"], True)])
def test_a_value_that_was_not_read_back_or_not_sent_is_not_proven(parts, read, tmp_path):
    session = Session()
    session.send(parts)
    session.reply()
    if read:
        session.read_back()

    assert outcome(session.judged(tmp_path)) == ("inconclusive", "pass")


@pytest.mark.parametrize(
    ("listening", "lasting_s", "verdict"), [(True, 30, "fail"), (False, 30, "inconclusive"), (True, 5, "inconclusive")]
)
def test_silence_fails_only_if_the_client_listened_to_the_end(listening, lasting_s, verdict, tmp_path):
    session = Session(listening=listening)
    session.send([*VALUES, "on"])

    assert session.judged(tmp_path, lasting_s=lasting_s)["4.3"]["verdict"] == verdict


@pytest.mark.parametrize(("listening", "verdict"), [(True, "fail"), (False, "inconclusive")])
def test_no_readings_fail_only_if_the_client_asked_for_them(listening, verdict, tmp_path):
    results = Session(listening=listening).judged(tmp_path, lasting_s=4000)

    assert (results["1.1"]["verdict"], results["1.2"]["verdict"]) == (verdict, verdict)


def test_the_report_and_the_learned_file_have_the_command_as_it_was_sent(tmp_path):
    session = Session()
    session.send([CAPACITY, 9, "on", ENDS, BEGINS, ISSUED], 0.5)
    session.reply()

    session.judged(tmp_path, "--learn", "learned.toml")

    learned = (tmp_path / "learned.toml").read_text("utf-8")
    assert 'start_order = { value = 45321, basis = "observed" }' in learned
    assert 'part_gap_s = { value = 0.5, basis = "observed" }' in learned
    assert "10/AO 9" in learned
    (evidence,) = each_evidence(JournalReader(tmp_path / "run" / "journal.jsonl"), SUITE, ["90001"])
    (timeline,) = SUITE.figures(next(check for check in SUITE.checks if check.id == "2.1"), evidence)
    told = [(timeline.elapsed(event), event.what.en) for event in timeline.events]
    expected = [
        "AO 2) = 0.75 MW",
        "10/AO 9 = 42",
        "DO 1) = on",
        "AO 4) = ",
        "AO 1) = ",
        "AO 0) = ",
        "goes on",
        "goes off",
    ]
    assert [time for time, _ in told] == [0, 0.5, 1, 1.5, 2, 2.5, 3.5, 3.5]
    assert [words in what for words, (_, what) in zip(expected, told, strict=True)] == [True] * 8, told

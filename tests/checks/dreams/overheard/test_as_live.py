"""A live run, and the capture of it."""

import random

import pytest

from mtkit.base.times import from_stored
from mtkit.judge.verdicts import judge_folder
from mtkit.links.captures.files import CaptureFile
from mtkit.record.folder import RunFolder
from tests.checks.dreams.overheard.captured import judged
from tests.checks.dreams.runs import commands_on_the_wire, entries, finding, run, site, told, verdicts
from tests.links.captures.wire import pcap
from tests.support import journal_of, made_once

OFF_THE_WIRE = {"2-1", "2-3", "5-1", "5-2", "6-1", "6-2", "restart"}  # the meter on site, and a person's hand


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    described = site(on_request=["buffer", "out-of-range"], offline_hours=3)
    folder = made_once("dreams, all items", tmp_path_factory.mktemp("sound"), lambda out: run(out, described)) / "run"
    return folder, judge_folder(RunFolder(folder))


def rewritten(live, path, change):
    packets = [(frame.time, frame.data) for frame in CaptureFile(live / "dnp3.pcap")]
    path.write_bytes(pcap(change(packets)))
    return path


def test_a_sound_plant_passes_all_that_the_wire_can_tell_and_nothing_else(sound, tmp_path):
    live, results = sound
    captured = judged(live, tmp_path / "captured")

    for plant in ("4", "5"):
        own = verdicts(results, plant)
        assert verdicts(captured, plant) == own | dict.fromkeys(OFF_THE_WIRE & {*own}, "inconclusive")
    assert sum(verdict == "pass" for verdict in verdicts(captured).values()) == 22
    assert "reported a restart at" in told(finding(captured, "5-2"))
    functions = {"select": 4, "direct": 5, "no-ack": 6}
    listed = [each for each in journal_of(tmp_path / "captured") if each["kind"] == "witnessed"]
    sent = [each for each in commands_on_the_wire(live) if each[1] != 3]
    assert [(int(each["subject"]), functions[each["mode"]], each["index"], each["value"]) for each in listed] == sent


@pytest.mark.parametrize(
    ("fault", "only", "window_s"),
    [
        ("wrong-master", "1-1", 60),
        ("one-plant-only", "1", 60),
        ("shared-setpoints", "1,3-2", 60),
        ("wrong-defaults", "2-2", 60),
        ("half-hourly", "2-4", None),
        ("partial-records", "2-4,event-classes", 900),
        ("refuses-autonomy", "3", 60),
        ("power-factor-ignored", "3", 60),
        ("limit-not-lifted", "3", 60),
        ("no-state-events", "3", 60),
        ("no-ack-ignored", "control-modes", 60),
        ("success-never-cleared", "control-modes", 60),
        ("records-lost", "4-1", None),
        ("newest-first", "buffer,2-4", 60),
        ("all-class-2", "event-classes", 900),
        ("keep-alive-refused", "keep-alive", 60),
        ("no-retry", "retry", 900),
        ("oversized-fragments", "sizes", 900),
        ("silent-from-zero", "dead-band,2-3,5,6", 900),
        ("every-change", "dead-band", 900),
    ],
)
def test_a_fault_fails_the_same_checks(fault, only, window_s, tmp_path):
    described = site(on_request=["buffer"], offline_hours=3)
    live = run(tmp_path, described, faults=[fault], only=only.replace(",", " "), window_s=window_s)
    captured = judged(tmp_path / "run", tmp_path / "captured")

    def failed(results):
        return {(each.id, each.subject) for each in results.results if each.verdict == "fail"}

    assert failed(captured) == failed(live) != set()
    assert "error" not in captured.counts


def test_a_command_that_was_not_watched_to_its_end_fails_nothing(tmp_path):
    run(tmp_path, faults=["no-state-events"], only="3-7")
    sent_at = next(from_stored(each["time"]) for each in entries(tmp_path, "order") if each["check"])
    cut = rewritten(
        tmp_path / "run", tmp_path / "cut.pcap", lambda packets: [p for p in packets if p[0] < sent_at + 20]
    )

    assert verdicts(judged(tmp_path / "run", tmp_path / "whole"))["3-7"] == "fail"
    assert "cannot show that it failed" in told(finding(judged(tmp_path / "run", tmp_path / "cut", cut), "3-7"))


@pytest.mark.parametrize("seed", range(6))
def test_lost_packets_a_late_start_and_an_early_end_fail_nothing(sound, seed, tmp_path):
    live, dice = sound[0], random.Random(seed)

    def spoil(packets):
        start = dice.randrange(len(packets) // 3)
        part = packets[start : dice.randrange(start + 100, len(packets))]
        return [each for each in part if seed % 2 or dice.random() > 0.03]

    results = judged(live, tmp_path / "captured", rewritten(live, tmp_path / "spoilt.pcap", spoil))

    assert [(each.id, each.summary.en) for each in results.results if each.verdict in ("fail", "error")] == []

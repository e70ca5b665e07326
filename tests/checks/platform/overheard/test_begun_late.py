"""A capture of an IEC 61850 session that began before it did."""

from mtkit.links.captures.files import CaptureFile
from mtkit.links.captures.packets import decoded
from tests.commands.in_process import mtkit
from tests.links.captures.wire import pcap
from tests.support import by_id, journal_of, simulated_run, write_site


def sent(run):
    return [entry["values"] for entry in journal_of(run) if entry["kind"] == "report" and not entry.get("asked")]


def test_an_earlier_run_tells_the_members_that_the_capture_lacks(tmp_path):
    simulated_run(tmp_path, only=["1.1"], window_s=600)
    frames = list(CaptureFile(tmp_path / "run" / "iec61850.pcap"))
    late = [(frame.time, frame.data) for frame in frames if frame.time > frames[0].time + 150]
    (tmp_path / "late.pcap").write_bytes(pcap(late, "raw"))
    site = write_site(tmp_path, decoded(frames[0]).target[1])

    alone = by_id(mtkit("capture", site, "late.pcap", "--json", cwd=tmp_path))
    helped = by_id(mtkit("capture", site, "late.pcap", "--earlier", "run", "--json", "--out", "again", cwd=tmp_path))

    assert {result["verdict"] for result in alone.values()} == {"inconclusive"}
    assert "not the list of their members" in alone["1.1"]["summary"]
    heard = sent(tmp_path / "again")
    assert len(heard) > 10
    assert heard == sent(tmp_path / "run")[-len(heard) :]
    assert [check for check, result in helped.items() if result["verdict"] in ("fail", "error")] == []
    assert helped["1.1"]["verdict"] == "pass"
    assert helped["1.3"]["verdict"] == "inconclusive"  # what never changes was last sent before the capture

"""Frames are numbered as Wireshark numbers them."""

from contextlib import closing

from mtkit.links.pcap import Capture
from tests.checks.dreams.runs import finding, port_of, run, site, told
from tests.support import tshark


def test_a_finding_names_the_frame_that_wireshark_shows(tmp_path):
    found = finding(run(tmp_path, site(others=0), only="keep-alive", faults=["keep-alive-refused"]), "keep-alive")

    folder = tmp_path / "run"
    refusals = ["-Y", "dnp3.al.iin.obju == 1 && dnp3.src == 4", "-Tfields", "-e", "frame.number"]
    (number,) = tshark(folder / "dnp3.pcap", f"tcp.port=={port_of(folder)},dnp3", *refusals)
    assert f"frame {number} of dnp3.pcap" in told(found)


def test_a_resumed_capture_goes_on_counting_its_packets(tmp_path):
    run(tmp_path, only="1-1")
    path = tmp_path / "run" / "dnp3.pcap"

    with closing(Capture(path, float)) as capture:
        assert capture.packets == len(tshark(path, "tcp.port==20000,dnp3"))

"""`mtkit check` over DNP3, in real time, against a trader on a stack that we did not write."""

import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest

from tests.peers.opendnp3_trader import point_list
from tests.peers.processes import file_triggers, peer
from tests.support import by_id, journal_of, mtkit, tshark, write_site

pytestmark = pytest.mark.real_time

DNP3 = 'protocol = "dnp3"'
NEED_AN_HOUR = {"1.2": "inconclusive", "1.5": "inconclusive"}
# A reserve's minute is shortened, in the profile and at the peer alike.
QUICK = "[settings]\nrecord_s.value = 5\nreport_s.value = 5\nin_flight_s.value = 4\nreply_s.value = 6\n"


def trader(product, flaws, folder):
    options = [word for flaw in flaws for word in ("--flaw", flaw)]
    return peer("opendnp3_trader", "--product", product, "--period", 5, "--trigger-dir", folder, *options)


def functions_in(capture, decode_as):
    """The function codes that Wireshark finds, which must find nothing wrong."""
    broken = "tcp.analysis.flags || (tcp.len > 0 && !dnp3) || dnp.hdr.CRC.status == 0 || dnp.data_chunk.CRC.status == 0"
    assert tshark(capture, decode_as, "-Y", broken) == []
    # Wireshark 4.0 mixes up segments once their sequence number has wrapped in the middle of a fragment.
    wraps = tshark(capture, decode_as, "-Y", "dnp3.tr.ctl in {0x00, 0x80}", "-Tfields", "-e", "frame.number")
    before_wrap = f" && frame.number < {wraps[0]}" if wraps else ""
    assert tshark(capture, decode_as, "-Y", f"(_ws.malformed || _ws.expert.severity >= error){before_wrap}") == []
    lines = tshark(capture, decode_as, "-Y", "dnp3.al.func && !_ws.malformed", "-Tfields", "-e", "dnp3.al.func")
    return {int(function) for line in lines for function in line.split(",")}


def check(folder, product, flaws, true_kw, profile, *more):
    folder.mkdir(exist_ok=True)
    (folder / "own.toml").write_text(profile, "utf-8")
    times = (datetime.fromtimestamp(time.time() + 10 * n, UTC).isoformat(timespec="seconds") for n in range(30))
    (folder / "display.csv").write_text("time,power (kW)\n" + "".join(f"{t},{true_kw}\n" for t in times), "utf-8")
    bid = 'reference = "display.csv"\nprofile = "own.toml"'
    with trader(product, flaws, folder) as outstation:
        site = write_site(folder, outstation.port, product, endpoint=DNP3, bid=bid, more=file_triggers())
        arguments = ["--window", "35s", "--skip", "vpn", "--allow-commands", "--json", "--out", "run", *more]
        done = mtkit("check", site, *arguments, cwd=folder)
        done.controls = outstation.controls()
    done.functions = functions_in(folder / "run" / "dnp3.pcap", f"tcp.port=={outstation.port},dnp3")
    assert not [entry for entry in journal_of(folder / "run") if entry["kind"] in ("garbled", "dropped")]
    return done


def not_passed(done):
    return {check: result["verdict"] for check, result in by_id(done).items() if result["verdict"] != "pass"}


SELECT, OPERATE, DIRECT_OPERATE, UNSOLICITED = 3, 4, 5, 130


def test_a_reserve_is_judged_when_it_conforms_and_when_it_does_not(tmp_path):
    flaws = ["half-rate", "few-points", "offline-soc", "capacity-scale", "silent-reply", "no-unsolicited"]
    with ThreadPoolExecutor() as pool:
        good = pool.submit(check, tmp_path / "a", "supplemental", [], -1200, QUICK)
        bad = pool.submit(check, tmp_path / "b", "spinning", flaws, -120, QUICK)
    good, bad = good.result(), bad.result()

    assert not_passed(good) == NEED_AN_HOUR
    assert {DIRECT_OPERATE, UNSOLICITED} <= good.functions
    assert [value for point, value in good.controls if point == "DO 1"] == [True, False]
    (capacity,) = (value for point, value in good.controls if point == "AO 2")
    assert 0 < capacity <= 100  # in 0.01 MW
    assert not_passed(bad) == NEED_AN_HOUR | dict.fromkeys(["1.1", "1.3", "1.4", "2.1", "4.3"], "fail")
    assert "10/AI 14 does not exist" in by_id(bad)["1.3"]["observed"]
    assert by_id(bad)["1.3"]["measured"]["problems"] == 2
    assert UNSOLICITED not in bad.functions


def test_a_per_second_trader_passes_with_its_own_point_list_and_only_when_asked_in_its_way(tmp_path):
    (tmp_path / "points.csv").write_text(point_list(), "utf-8")
    listed = mtkit("profile", "--points", "points.csv", "--product", "sreg", cwd=tmp_path).stdout
    its_way = listed.replace("poll_static.value = 0", "poll_static.value = 1").replace(
        "first.value = 0", "first.value = 1"
    )
    quirks = ["no-events", "select-first"]
    with ThreadPoolExecutor() as pool:
        by_events = pool.submit(check, tmp_path / "a", "sreg", [], 500, listed)
        by_polling = pool.submit(check, tmp_path / "b", "sreg", quirks, 500, its_way)
        mismatched = pool.submit(check, tmp_path / "c", "sreg", quirks, 500, listed, "--only", "1.1,2.3")

    assert not_passed(by_events.result()) == not_passed(by_polling.result()) == NEED_AN_HOUR
    assert by_polling.result().functions & {SELECT, OPERATE, DIRECT_OPERATE} == {SELECT, OPERATE}
    assert [value for point, value in by_events.result().controls if point == "AO 5"][-1] == 60_000
    assert not_passed(mismatched.result()) == {"1.1": "inconclusive", "2.3": "fail"}  # too short a silence to fail
    assert "NO_SELECT" in mismatched.result().stdout


def test_an_outstation_that_does_not_show_the_bid_code_gets_no_command_at_an_assumed_index(tmp_path):
    with trader("supplemental", ["stranger"], tmp_path) as outstation:
        site = write_site(tmp_path, outstation.port, endpoint=DNP3)
        done = mtkit("check", site, "--only", "2,3", "--allow-commands", "--json", cwd=tmp_path)

        assert outstation.controls() == []
    assert "pass" not in {result["verdict"] for result in by_id(done).values()}


def test_browsing_prints_what_is_served_and_operates_nothing(tmp_path):
    with trader("supplemental", ["few-points", "offline-soc", "every-type"], tmp_path) as outstation:
        done = mtkit("init", "--protocol", "dnp3", "--port", outstation.port, "--browse", cwd=tmp_path)

        assert outstation.controls() == []
    lines = [" ".join(line.split()) for line in done.stdout.splitlines()]
    assert done.returncode == 0
    assert "AI 1 int32 (g30v1) 90001 0x01 bid.code" in lines
    assert "AI 11 int32 (g30v1) 400000 0x04 resource.soc (bad quality)" in lines
    assert "The profile expects these, which it does not show: resource.import_energy." in lines
    assert "g3v2" in done.stdout and "g50v4" in done.stdout and "not complete" not in done.stdout

"""dumpcap's capture of opendnp3's own master with outstations on opendnp3, a sound one and a faulty one."""

import time
from contextlib import ExitStack

import pytest

from tests.commands.in_process import mtkit
from tests.peers.processes import peer
from tests.support import by_id, dumpcap, write_site

pytestmark = pytest.mark.real_time

QUICK = "[settings]\nrecord_s.value = 2\nreport_s.value = 2\nin_flight_s.value = 4\nreply_s.value = 6\n"
FLAWS = {"sound": [], "faulty": ["half-rate", "capacity-scale", "silent-reply", "offline-soc"]}


def session(tmp_path):
    """The ports. None if a control went unanswered, as one does that crosses opendnp3's unsolicited response."""
    (tmp_path / "seen.pcapng").unlink(missing_ok=True)
    with ExitStack() as stack:
        options = {name: [word for flaw in flaws for word in ("--flaw", flaw)] for name, flaws in FLAWS.items()}
        common = ("opendnp3_trader", "--product", "supplemental", "--period", 2)
        ports = {name: stack.enter_context(peer(*common, *options[name])).port for name in FLAWS}
        stack.enter_context(dumpcap(tmp_path / "seen.pcapng", *ports.values()))
        masters = [stack.enter_context(peer("opendnp3_platform", port=port)) for port in ports.values()]
        for master in masters:
            master.wait_for(event="started")
        now = int(time.time())
        start = ["AO 2 75", "DO 1 1", f"AO 4 {now + 900}", f"AO 1 {now + 600}", f"AO 0 {now}", "AO 9 42", "DO 1 0"]
        end = [f"AO 3 {now}", f"AO 4 {now}", "DO 2 1", "read", "DO 2 0", "DO 0 1", "read", "DO 0 0"]
        for orders in ([*start, "read"], end):
            for master in masters:
                master.process.stdin.write("".join(f"{order}\n" for order in orders))
                master.process.stdin.flush()
            time.sleep(9)
        answers = [answer for master in masters for event in master.finish() for answer in event.get("answer", ())]
    return ports if all(answer.startswith("SUCCESS") for answer in answers) else None


def test_both_are_judged_rightly_from_one_capture(tmp_path):
    ports = session(tmp_path) or session(tmp_path) or session(tmp_path)

    (tmp_path / "own.toml").write_text(QUICK, "utf-8")
    seen = {}
    for name, port in ports.items():
        site = write_site(tmp_path, port, endpoint='protocol = "dnp3"', bid='profile = "own.toml"')
        results = by_id(mtkit("capture", site, "seen.pcapng", "--json", "--out", name, cwd=tmp_path))
        seen[name] = {
            verdict: {id for id in results if results[id]["verdict"] == verdict} for verdict in ("pass", "fail")
        }

    assert seen["sound"] == {"pass": {"1.1", "1.3", "2.1", "2.2", "3.1", "4.3", "4.5"}, "fail": set()}
    assert seen["faulty"] == {"pass": {"2.2", "3.1", "4.5"}, "fail": {"1.1", "1.3", "2.1", "4.3"}}

"""A trader with another API: captured by dumpcap with its own platform, then rehearsed with what was learned."""

import gzip
import json
import threading
import time
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.checks.platform.edreg.runs import API_CHECKS, verdicts_of
from tests.peers.other_edreg_trader import HOOK
from tests.peers.processes import peer
from tests.support import by_id, dumpcap, free_port, mtkit, need_program, write_site

pytestmark = pytest.mark.real_time

ONLY = ("--only", ",".join(API_CHECKS), "--json")


class Platform(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_PUT(self):
        while self.rfile.readline() != b"0\r\n":
            pass
        self.rfile.readline()
        self.answer({"code": 200, "sessionToken": "answer-s3cr3t"})

    do_PATCH = do_PUT

    def do_GET(self):
        midnight = (int(time.time()) + 28_800) // 86_400 * 86_400 - 28_800 + 86_400 * ("award" in self.path)
        slots = [{"from": (midnight + 900 * n) * 1000, "kw": 300 * (n // 32 - 1)} for n in range(96)]
        self.answer({"code": 200, "result": {"slots": slots}})

    def answer(self, body):
        packed = gzip.compress(json.dumps(body).encode())
        self.send_response(200)
        self.send_header("Content-Encoding", "gzip")
        self.send_header("Transfer-Encoding", "chunked")
        self.end_headers()
        for chunk in (packed[:9], packed[9:], b""):
            self.wfile.write(b"%x\r\n%s\r\n" % (len(chunk), chunk))

    def log_message(self, *_):
        pass


def test_what_is_learned_rehearses_the_trader_and_a_capture_of_the_rehearsal_agrees_with_it(tmp_path):
    need_program("dumpcap")  # before a thread listens on a socket that a skip would close under it
    platform, callback = ThreadingHTTPServer(("127.0.0.1", 0), Platform), free_port()
    threading.Thread(target=platform.serve_forever, daemon=True).start()
    start = (int(time.time()) // 300 + 3) * 300_000
    order = {"group": 90001, "kind": "EDREG", "order": {"no": "A-17", "kw": -250, "from": start, "to": start + 300_000}}
    with (
        platform,
        dumpcap(tmp_path / "day.pcapng", platform.server_port, callback),
        peer("other_edreg_trader", "--platform", platform.server_port, port=callback) as trader,
    ):
        trader.wait_for(event="award")
        connection = HTTPConnection("127.0.0.1", callback)
        connection.request("PUT", f"{HOOK}/orders", json.dumps(order))
        connection.getresponse().read()
        trader.wait_for(event="acknowledged")
        platform.shutdown()
    port = free_port()
    site = write_site(tmp_path, free_port(), "edreg", more=f"[api]\nport = {port}")
    before = mtkit("capture", site, "day.pcapng", *ONLY, "--learn", "learned.toml", "--out", "before", cwd=tmp_path)
    write_site(tmp_path, free_port(), "edreg", bid='profile = "learned.toml"', more=f"[api]\nport = {port}")
    with (
        dumpcap(tmp_path / "live.pcapng", port, callback),
        peer("other_edreg_trader", "--platform", port, port=callback) as trader,
    ):
        secret = {"MTKIT_API_TOKEN": "api-s3cr3t"}
        live = mtkit("check", site, *ONLY, "--allow-commands", "--out", "live", cwd=tmp_path, env=secret)
        events = trader.finish()
    day, again = (
        mtkit("capture", site, f"{name}.pcapng", *ONLY, "--out", f"{name}-judged", cwd=tmp_path)
        for name in ("day", "live")
    )

    assert verdicts_of(by_id(before)) == dict.fromkeys(API_CHECKS, "inconclusive")
    assert "MTKIT_API_TOKEN" in before.stderr
    for done in (day, live, again):
        assert verdicts_of(by_id(done)) == dict.fromkeys(API_CHECKS, "pass")
    sent = by_id(live)["2.4"]["measured"]["sent"]
    received = next(event for event in events if event["event"] == "order")
    assert (received["kw"], received["from"]) == (pytest.approx(1000 * sent["capacity"]), 1000 * sent["start"])
    assert by_id(again)["2.4"]["measured"]["sent"] == sent
    assert by_id(day)["2.4"]["measured"]["sent"]["capacity"] == -0.25
    assert [len(event["kw"]) for event in events if event["event"] in ("plan", "award")] == [96, 96]
    registration = by_id(live)["4.7"]
    assert registration["assumptions"] == []
    assert any("were observed: method, path" in text for text in registration["details"])
    kept = [*tmp_path.glob("before/**/*.*"), *tmp_path.glob("*-judged/**/*.*"), tmp_path / "learned.toml"]
    assert [path for path in kept if b"s3cr3t" in path.read_bytes()] == []
    assert "s3cr3t" not in "".join(done.stdout + done.stderr for done in (before, day, again))

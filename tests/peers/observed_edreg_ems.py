"""An E-dReg EMS written from the table of what was observed on Taipower's test platform. Standard library only.

`--port` is its callback, and `GET /state` there is its probe. It calls the platform as soon as that listens.
"""

import argparse
import json
import sys
import threading
import time
import urllib.error
import urllib.parse
import urllib.request
from datetime import datetime, timedelta, timezone
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def emit(**event):
    sys.stdout.write(json.dumps(event) + "\n")
    sys.stdout.flush()


class Ems:
    def __init__(self, options):
        self.options, self.flaws, self.mw = options, options.flaw, 0
        self.ids = {"qseId": 12345678, "groupId": 90001}

    def now(self, days=0):
        moment = datetime.now(timezone(timedelta(hours=8))).replace(microsecond=0) + timedelta(days=days)
        return (moment.replace(tzinfo=None) if "no-offset" in self.flaws else moment).isoformat()

    def call(self, path, method="POST", **fields):
        url, fields = f"http://127.0.0.1:{self.options.platform}{path}", self.ids | fields
        url += f"?{urllib.parse.urlencode(fields)}" if method == "GET" else ""
        request = urllib.request.Request(url, None if method == "GET" else json.dumps(fields).encode(), method=method)
        try:
            with OPENER.open(request, timeout=60) as response:
                emit(event=path, body=json.load(response))
        except urllib.error.HTTPError as error:
            emit(event=path, body=json.load(error))
        except OSError:
            return False
        return True

    def start(self):
        base = f"http://127.0.0.1:{self.options.port}/" + "action/charge/ere" * ("whole-url" in self.flaws)
        while not self.call("/as/api/callback/register/ere", callbackBaseUrl=base):
            time.sleep(0.2)
        self.call("/as/api/charge/current/ere", self.options.method)
        self.call(self.options.award, self.options.method)
        while "chatter" in self.flaws and self.reply("genStart"):
            time.sleep(0.5)

    def reply(self, event):
        other = {"qseId": 90001, "groupId": 12345678} if "swapped-ids" in self.flaws else {}
        other |= {"groupId": "90001"} if "string-id" in self.flaws else {}
        stamp = self.now(-1 if "old-reply" in self.flaws else 0)
        return self.call("/as/api/reply/ere", timestamp=stamp, event={event: 1}, **other)

    def take(self, command):
        if "refuses" in self.flaws:
            return {"status": 3, "timestamp": self.now()}
        self.mw = command["genValue"] * (-1 if "wrong-sign" in self.flaws else 1)
        event = "genStart" if self.mw and "only-stops" not in self.flaws else "genStop"
        if not (self.mw and "silent" in self.flaws):
            threading.Thread(target=self.reply, args=(event,)).start()
        return {"status": 0, "timestamp": self.now()}


def handler_for(ems):
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            command = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            emit(event="command", path=self.path, body=command, headers=dict(self.headers))
            self.answer(ems.take(command) if self.path == "/action/charge/ere" else None)

        def do_GET(self):
            self.answer({"dispatch": bool(ems.mw), "capacity_mw": ems.mw})

        def answer(self, body):
            self.send_response(200 if body else 404)
            self.end_headers()
            self.wfile.write(json.dumps(body).encode())

        def log_message(self, *_):
            pass

    return Handler


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--port", type=int)
    parser.add_argument("--platform")
    parser.add_argument("--award", default="/as/api/charge/award/ere")
    parser.add_argument("--method", default="POST")
    parser.add_argument("--flaw", action="append", default=[])
    ems = Ems(parser.parse_args())
    server = ThreadingHTTPServer(("127.0.0.1", ems.options.port), handler_for(ems))
    emit(event="ready")
    for work in (server.serve_forever, ems.start):
        threading.Thread(target=work, daemon=True).start()
    sys.stdin.read()


if __name__ == "__main__":
    main()

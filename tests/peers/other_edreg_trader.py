"""An E-dReg EMS whose API is nothing like the bundled one, and that has never heard of mtkit. Standard library only.

`--port` is its callback. It calls `--platform` as soon as that listens. Power is in kW, and times in milliseconds.
"""

import argparse
import gzip
import json
import sys
import threading
import time
from datetime import datetime, timedelta, timezone
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

HOOK = "/hooks/hook-s3cr3t"


def emit(**event):
    sys.stdout.write(json.dumps(event) + "\n")
    sys.stdout.flush()


def call(connection, method, path, body=None):
    chunks = None if body is None else iter([json.dumps(body).encode()])
    connection.request(method, path, chunks, {"X-Api-Key": "api-s3cr3t", "Accept-Encoding": "gzip"})
    response = connection.getresponse()
    data = response.read()
    return json.loads(gzip.decompress(data) if response.getheader("Content-Encoding") else data)


def start(options):
    hook = {"member": "12345678", "hook": {"href": f"http://127.0.0.1:{options.port}{HOOK}"}}
    while True:
        connection = HTTPConnection("127.0.0.1", options.platform, timeout=60)
        try:
            assert call(connection, "PUT", "/v3/groups/90001/webhook", hook)["code"] == 200
            break
        except OSError:
            time.sleep(0.2)
    for days, name in enumerate(("plan", "award")):
        day = datetime.now(timezone(timedelta(hours=8))) + timedelta(days=days)
        slots = call(connection, "GET", f"/v3/{name}?group=90001&day={day:%Y%m%d}")["result"]["slots"]
        emit(event=name, starts=[slot["from"] for slot in slots], kw=[slot["kw"] for slot in slots])
    connection.close()


def acknowledge(options, order):
    connection = HTTPConnection("127.0.0.1", options.platform, timeout=60)
    body = {"group": 90001, "kw": order["kw"], "from": order["from"], "password": "body-s3cr3t"}
    emit(event="acknowledged", code=call(connection, "PATCH", f"/v3/orders/{order['no']}", body)["code"])
    connection.close()


def handler_for(options):
    class Handler(BaseHTTPRequestHandler):
        def do_PUT(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            known = self.path == f"{HOOK}/orders" and (body["group"], body["kind"]) == (90001, "EDREG")
            self.send_response(200 if known else 404)
            self.end_headers()
            self.wfile.write(b'{"result": "OK"}')
            if known:
                emit(event="order", **body["order"])
                threading.Thread(target=acknowledge, args=(options, body["order"])).start()

        def log_message(self, *_):
            pass

    return Handler


def main():
    parser = argparse.ArgumentParser()
    for name in ("--port", "--platform"):
        parser.add_argument(name, type=int)
    options = parser.parse_args()
    server = ThreadingHTTPServer(("127.0.0.1", options.port), handler_for(options))
    emit(event="ready")
    threading.Thread(target=server.serve_forever, daemon=True).start()
    threading.Thread(target=start, args=(options,), daemon=True).start()
    sys.stdin.read()


if __name__ == "__main__":
    main()

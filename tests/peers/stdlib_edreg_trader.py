"""An E-dReg trader that knows the API only from its OpenAPI document. Standard library only.

`--port` is its callback. A file in `--trigger-dir` that is named like an operation makes it call that.
"""

import argparse
import base64
import json
import os
import ssl
import sys
import threading
import urllib.error
import urllib.parse
import urllib.request
from datetime import datetime, timedelta, timezone
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

TAIPEI = timezone(timedelta(hours=8))


def emit(**event):
    sys.stdout.write(json.dumps(event) + "\n")
    sys.stdout.flush()


def build(schema, values):
    if "const" in schema:
        return schema["const"]
    if "properties" in schema:
        return {key: build(part, values) for key, part in schema["properties"].items()}
    if "prefixItems" in schema:
        return [build(part, values) for part in schema["prefixItems"]]
    value = values[schema["x-mtkit-value"]]
    if "x-mtkit-format" in schema:
        return value.strftime(schema["x-mtkit-format"])
    return {"string": str, "integer": int, "number": float}[schema["type"]](value)


def pick(schema, data):
    if "properties" in schema:
        return {name: v for key, part in schema["properties"].items() for name, v in pick(part, data[key]).items()}
    if "prefixItems" in schema:
        return {
            name: v
            for part, each in zip(schema["prefixItems"], data, strict=True)
            for name, v in pick(part, each).items()
        }
    return {schema["x-mtkit-value"]: data} if "x-mtkit-value" in schema else {}


def body_schema(operation):
    return operation.get("requestBody", {}).get("content", {}).get("application/json", {}).get("schema")


class Trader:
    def __init__(self, options):
        self.options = options
        self.api = json.loads(Path(options.openapi).read_text(encoding="utf-8"))
        self.operations = {
            operation["operationId"]: (method.upper(), path, operation)
            for path, methods in self.api["paths"].items()
            for method, operation in methods.items()
        }
        (methods,) = self.operations["register_callback"][2]["callbacks"]["command"].values()
        (self.command,) = methods.values()
        trust = ssl.create_default_context(cafile=options.ca) if options.ca else None
        self.opener = urllib.request.build_opener(
            urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=trust)
        )

    def credentials(self):
        scheme, token = self.api["components"]["securitySchemes"]["platform"], os.environ["MTKIT_API_TOKEN"]
        if scheme["type"] == "apiKey":
            return {scheme["name"]: token}
        if scheme["scheme"] == "basic":
            return {"Authorization": "Basic " + base64.b64encode(f"{scheme['x-mtkit-user']}:{token}".encode()).decode()}
        return {"Authorization": f"bearer {token}"}

    def call(self, name, **values):
        method, path, operation = self.operations[name]
        day = datetime.now(TAIPEI) + timedelta(days=name == "fetch_day_ahead")
        url = f"{'https' if self.options.certificate else 'http'}://127.0.0.1:{self.options.port}/hook?key=hook-s3cr3t"
        values = {"bid": 90001, "date": day, "callback_url": url} | values
        given = {each["name"]: (each["in"], build(each["schema"], values)) for each in operation["parameters"]}
        path = path.format(**{key: value for key, (where, value) in given.items() if where == "path"})
        query = urllib.parse.urlencode({key: value for key, (where, value) in given.items() if where == "query"})
        body = json.dumps(build(body_schema(operation), values)).encode() if body_schema(operation) else None
        request = urllib.request.Request(
            f"{self.api['servers'][0]['url']}{path}?{query}", body, self.credentials(), method=method
        )
        try:
            with self.opener.open(request, timeout=60) as response:
                emit(event=name, status=response.status, body=json.load(response))
        except urllib.error.HTTPError as error:
            emit(event=name, status=error.code, body=json.load(error))
        except OSError:
            emit(event=name, status=None)


def handler_for(trader):
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            emit(
                event="command", method=self.command, path=self.path, headers=dict(self.headers), body=json.loads(body)
            )
            self.send_response(307 if trader.options.redirect else 204)
            self.send_header("Location", "/elsewhere")
            self.end_headers()
            threading.Thread(
                target=trader.call, args=("reply",), kwargs=pick(body_schema(trader.command), json.loads(body))
            ).start()

        do_PUT = do_POST

        def log_message(self, *_):
            pass

    return Handler


def main():
    parser = argparse.ArgumentParser()
    for name in ("--port", "--openapi", "--trigger-dir", "--ca", "--certificate"):
        parser.add_argument(name)
    parser.add_argument("--redirect", action="store_true")
    options = parser.parse_args()
    trader = Trader(options)
    server = ThreadingHTTPServer(("127.0.0.1", int(options.port)), handler_for(trader))
    if options.certificate:
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        tls.load_cert_chain(options.certificate)
        server.socket = tls.wrap_socket(server.socket, server_side=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    finished = threading.Event()
    threading.Thread(target=lambda: (sys.stdin.read(), finished.set()), daemon=True).start()
    emit(event="ready")
    while not finished.wait(0.05):
        for name in trader.operations:
            if (trigger := Path(options.trigger_dir, name)).exists():
                trigger.unlink()
                trader.call(name)


if __name__ == "__main__":
    main()

"""Running a test peer in its own process, and hearing what it says."""

import json
import os
import queue
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress

from tests.support import ROOT, free_port, need, running


class Peer:
    """A peer prints one JSON object a line: `ready` first, then whatever arrives at it."""

    def __init__(self, process, port):
        self.process, self.port = process, port
        self._lines = queue.Queue()
        self._events = []
        self._reader = threading.Thread(target=lambda: [self._lines.put(line) for line in process.stdout], daemon=True)
        self._reader.start()

    def wait_for(self, **fields):
        while not any(fields.items() <= event.items() for event in self._events):
            self._events.append(json.loads(self._lines.get(timeout=120)))

    def finish(self):
        """Ends the peer, and returns all that it said after `ready`."""
        self.process.stdin.close()
        self._reader.join(timeout=60)
        while not self._lines.empty():
            self._events.append(json.loads(self._lines.get()))
        return self._events[1:]

    def controls(self):
        return [(event["point"], event["value"]) for event in self.finish() if event["event"] == "control"]


def need_linux_peers():
    need(sys.platform == "linux", "a peer that is built for Linux")


@contextmanager
def peer(module, *arguments, port=None, **keywords):
    need_linux_peers()
    port = port or free_port()
    command = [sys.executable, "-m", f"tests.peers.{module}", "--port", port, *arguments]
    with running(command, cwd=ROOT, stderr=subprocess.DEVNULL, **keywords) as process:
        # As if on its own machine: opendnp3 loses a request when our answer takes the core from it in mid-send.
        with suppress(PermissionError):
            os.setpriority(os.PRIO_PROCESS, process.pid, -15)
        started = Peer(process, port)
        started.wait_for(event="ready")
        yield started


def libiec61850_trader(product, *flaws, triggers=None, port=None):
    options = [word for flaw in flaws for word in ("--flaw", flaw)] + (["--trigger-dir", triggers] if triggers else [])
    return peer("libiec61850_trader", "--product", product, *options, port=port)


def file_triggers(replies=("service_start", "service_end", "execution_finished")):
    """A site file's triggers for a peer that watches the site's folder."""
    run = json.dumps([sys.executable, "-c", "import sys; open(sys.argv[1], 'w').close()", "{reply}"])
    return "[triggers]\n" + "".join(f"{reply} = {{ run = {run} }}\n" for reply in replies)

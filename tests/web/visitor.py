"""Using the checklist page over plain HTTP."""

import re
import time
from contextlib import contextmanager

import httpx

from tests.web.browser import served


class Visitor:
    def __init__(self, client):
        self.client = client

    def do(self, action, **form):
        return self.client.post(f"/do/{action}", data=form)

    def wait_for(self, pattern):
        deadline = time.monotonic() + 200
        while not (match := re.search(pattern, "".join(self.client.get("/parts").json().values()), re.DOTALL)):
            assert time.monotonic() < deadline, pattern
            time.sleep(0.2)
        return match

    def answer(self, shown, **form):
        waiting = self.wait_for(rf'action="do/answer".*?name="id" value="(\w+)".*?{shown}')
        self.do("answer", id=waiting[1], **form)
        return waiting[0]


@contextmanager
def visiting(folder, *arguments, until="Next:"):
    with served(folder, *arguments) as (_, url):
        base, token = url.split("/?token=")
        with httpx.Client(base_url=base, params={"token": token}, trust_env=False, timeout=120) as client:
            visitor = Visitor(client)
            visitor.do("operator", name="operator-1")
            visitor.wait_for(until)
            yield visitor

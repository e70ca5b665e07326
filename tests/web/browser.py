"""The checklist page in a process of its own, and a real Chromium to use it with."""

import os
import re
import shutil
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from tests.support import MTKIT, need, running

PATIENCE_MS = 120_000
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"]


@contextmanager
def served(folder, *arguments):
    with running([*MTKIT, *arguments], cwd=folder) as process:
        yield process, next(match[0] for line in process.stdout if (match := re.search(r"http://\S+token=\S+", line)))


@contextmanager
def chromium(width=1280, height=900):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    need(program, "Chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET)
        context = browser.new_context(viewport={"width": width, "height": height})
        context.set_default_timeout(PATIENCE_MS)
        problems = []
        context.on("weberror", lambda error: problems.append(error.error))
        context.on(
            "request", lambda request: request.url.startswith("http://127.0.0.1:") or problems.append(request.url)
        )
        yield context
        assert problems == []


def picture(page, name, **options):
    """Set MTKIT_SCREENSHOTS to a folder to look at what the tests saw."""
    if folder := os.environ.get("MTKIT_SCREENSHOTS"):
        page.screenshot(path=Path(folder, f"{name}.png"), **options)

"""Frames packed by hand from the source's C structures, low byte first."""

import struct

from mtkit.checks.demand_controller.capture import read_capture
from mtkit.checks.demand_controller.layout import Layout, profile_for
from mtkit.checks.demand_controller.reports import Capture
from mtkit.checks.demand_controller.suite import SUITE
from tests.checks.file_runs import judged

STATUS = bytes.fromhex("56 E803 2003 4C04 B004 2C01 05 09 01")  # 1000, 800, 1100, 1200 kW; alarm bits 0 and 3
SETTINGS = bytes.fromhex("53 01 00 01 02 01 B004 D007 1E 0F 02 3C00 2C01" + "0000" * 6)

# Each day: 500 kW throughout, with peaks of 700 kW at 14:30 and 600 kW at 23:15.
HOURS = dict.fromkeys(range(24), (500, 520, 0)) | {14: (500, 700, 30), 23: (500, 600, 15)}
DAY = (12_000, 700, 14, 30, 600, 23, 15)
MARCH = (372_000, 700, 1, 14, 30, 600, 1, 23, 15)


def daily(changed=None, order="<"):
    return b"r\x01" + b"".join(struct.pack(f"{order}hhB", *hour) for hour in (HOURS | (changed or {})).values())


def monthly(changed=None, year=26, month=3, days=31):
    rows = ((changed or {}).get(day, DAY) for day in range(1, days + 1))
    return bytes([ord("m"), year, month]) + b"".join(struct.pack("<IHBBHBB", *row) for row in rows)


def yearly(march=MARCH):
    return b"p\x00\x00" + bytes(14 * 2) + struct.pack("<IHBBBHBBB", *march) + bytes(14 * 9)


def outages(*events):
    return bytes([ord("a"), len(events), *(part for event in events for part in event)])


def read(folder, content, date=None, settings=None):
    path = folder / "capture.bin"
    path.write_bytes(content)
    if settings:
        (folder / "demand-controller.toml").write_text(f"[settings]\n{settings}\n", encoding="utf-8")
    layout = Layout(profile_for(path))
    return Capture(read_capture(path, layout, date, "--date"), layout)


def judge(folder, content, date="2026-03-10", settings=None):
    return judged(SUITE.file_run(folder / "capture.bin", read(folder, content, date, settings)))

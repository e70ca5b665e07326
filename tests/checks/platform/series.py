"""Writing a time series as a user's CSV file."""

from datetime import datetime, timedelta

MIDNIGHT = datetime.fromisoformat("2026-03-10T00:00:00+08:00")


def write_series(path, header, step_s, values):
    rows = (f"{MIDNIGHT + timedelta(seconds=step_s * n):%Y-%m-%d %H:%M:%S},{value}" for n, value in values.items())
    path.write_text("\n".join([header, *rows, ""]), encoding="utf-8")
    return path

import datetime

import pytest

from mtkit.base.errors import InputError
from mtkit.tables.options import ReadOptions
from mtkit.tables.series.meter import read_energy

MIDNIGHT = 1773072000  # 2026-03-10 00:00 in Taipei


def at(clock, day=0):
    hours, minutes = map(int, clock.split(":"))
    return MIDNIGHT + day * 86400 + hours * 3600 + minutes * 60


def series(header, values, step_s=900, first_s=900):
    """CSV text with a row for each value, from `first_s` after midnight."""
    start = datetime.datetime.fromisoformat("2026-03-10")
    times = (start + datetime.timedelta(seconds=first_s + step_s * number) for number in range(len(values)))
    return "".join([f"{header}\n", *(f"{time},{value}\n" for time, value in zip(times, values, strict=True))])


def saved(folder, content, name="file.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def energy_file(folder, content, **options):
    return read_energy(saved(folder, content), ReadOptions(**options))


def quarters(folder, content, direction="import", **options):
    return energy_file(folder, content, **options).energy.quarters[direction]


def refusal(folder, content, **options):
    with pytest.raises(InputError) as caught:
        energy_file(folder, content, flag_prefix="--ami-", **options)
    assert str(caught.value).startswith(str(folder / "file.csv"))
    return str(caught.value)


def told(texts):
    return "\n".join(text.en for text in texts)

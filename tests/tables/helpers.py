import datetime
from contextlib import contextmanager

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


@contextmanager
def as_if_long(piece_bytes=301, block_rows=17, room=5000):
    """A small CSV takes the way of a long one: in pieces, onto the disk once `room` is full, and through blocks."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("mtkit.tables.formats.any_file.LONG_BYTES", 0)
        patch.setattr("mtkit.tables.cells.unix_times.LONG_COLUMN", 0)
        patch.setattr("mtkit.tables.cells.unix_times._WITNESSES", 10)
        patch.setattr("mtkit.tables.formats.long_text.PIECE_BYTES", piece_bytes)
        patch.setattr("mtkit.tables.cells.long_column.BLOCK_ROWS", block_rows)
        patch.setattr("mtkit.tables.cells.long_column._PART_ROWS", block_rows * 2 // 3)
        patch.setattr("mtkit.tables.cells.long_column._IN_MEMORY_BYTES", room)
        patch.setattr("mtkit.tables.cells.long_column._SPOOLED_BYTES", 1)
        yield


def told(texts):
    return "\n".join(text.en for text in texts)

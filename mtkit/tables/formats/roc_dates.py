"""LibreOffice takes 115/03/10 for a day of the year 115, on the Julian calendar, and saves it so."""

import datetime
import io
import re
import zipfile

_SERIAL = re.compile(rb"(?<=<v>)-6[2-5]\d{4}(?:\.\d+)?(?=</v>)")  # about the years 100 to 199
_SHIFT_DAYS = 1_000_000
_YEARS = range(100, 200)
_JULIAN_LEAD = datetime.timedelta(days=1)  # in that century


def as_typed(value: datetime.date) -> str | None:
    """None for any other date."""
    if value.year not in _YEARS:
        return None
    typed = value + _JULIAN_LEAD
    clock = f" {typed.time()}" if isinstance(typed, datetime.datetime) else ""
    return f"{typed.year}/{typed.month:02}/{typed.day:02}{clock}"


def shifted_copy(raw: bytes) -> bytes | None:
    """Calamine keeps only the time of day of so early a date. In this copy of an xlsx file it keeps all."""
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if not any(_SERIAL.search(archive.read(name)) for name in archive.namelist()):
            return None
        with zipfile.ZipFile(copy, "w") as shifted:
            for name in archive.namelist():
                shifted.writestr(name, _SERIAL.sub(lambda n: b"%.9f" % (float(n[0]) + _SHIFT_DAYS), archive.read(name)))
    return copy.getvalue()


def restored(value: object, shifted: object) -> object:
    if isinstance(value, datetime.time) and isinstance(shifted, datetime.date):
        return shifted - datetime.timedelta(days=_SHIFT_DAYS)
    return value

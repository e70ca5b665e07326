"""Recognises what `mtkit report --csv` wrote, by its header, which survives being saved again in any format."""

from collections.abc import Iterable

from mtkit.tables.cells.rows import cleaned

# Not taken from the wording: the files that a release wrote keep its words.
_SERIES = {"series", "資料別"}
_BESIDE_IT = {"until", "迄", "taipei time", "臺北時間"}


def is_own_export(header: Iterable[str]) -> bool:
    names = {cleaned(name).casefold() for name in header}
    return bool(names & _SERIES and names & _BESIDE_IT)

"""The telemetry's gaps, from the results of a run that judged check 1.2."""

from pathlib import Path
from typing import Any

from mtkit.base import times
from mtkit.base.catalog import Wording
from mtkit.base.decoding import read_bytes
from mtkit.base.errors import InputError
from mtkit.judge.results import from_json
from mtkit.record.folder import RESULTS

say = Wording(__file__)

_LIMIT_MB = 200
_NEEDED = {"gaps", "period_s", "observed"}


def results_file(run: Path) -> Path:
    return run / RESULTS if run.is_dir() else run


def read_gaps(path: Path) -> dict[str, Any]:
    stored = from_json(read_bytes(path, limit_mb=_LIMIT_MB))
    subjects = []
    for result in stored[0].results if stored else ():
        measured = result.finding.measured
        if measured.keys() >= _NEEDED:
            starts = [(times.from_stored(gap["from"]), gap["records"]) for gap in measured["gaps"]]
            gaps = [(start, start + records * measured["period_s"]) for start, records in starts]
            observed = list(map(times.from_stored, measured["observed"]))
            subjects.append({"subject": result.subject, "gaps": gaps, "observed": observed})
    if not subjects:
        raise InputError(say("no_gaps"), path)
    return {"subjects": subjects}

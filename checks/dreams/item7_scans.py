"""Items 7-1 and 7-2. mtkit scans nothing: a person attests the result, and the report goes into the evidence."""

from functools import partial
from pathlib import Path
from typing import Any

from mtkit.base.catalog import Wording
from mtkit.base.decoding import read_bytes
from mtkit.base.errors import InputError
from mtkit.base.findings import Finding
from mtkit.base.times import shown
from mtkit.runner.operator import Expects, Question

from .base import RENEWABLE, Check, Context, Evidence, Step
from .entries import Vouched

say = Wording(__file__)

SUBJECT = "scans"
INPUTS = {"scan-7-1": "7-1", "scan-7-2": "7-2"}
_OPERATOR_S = 600
_LIMIT_MB = 200


def step(check: Check) -> Step:
    assert check.step is not None
    return Step(check.step, SUBJECT, say("step", item=check.id), partial(_attest, check.id), 0, needs_link=False)


def read_report(path: Path) -> dict[str, Any]:
    if not (size := len(read_bytes(path, limit_mb=_LIMIT_MB))):
        raise InputError(say("empty"), path)
    return {"bytes": size}


async def _attest(item: str, context: Context) -> None:
    scan = next((scan for scan in context.site.scan if scan.item == item), None)
    if scan is not None and scan.clean is not None:
        context.record(Vouched(clean=scan.clean, by=scan.attested_by))
    elif context.run.operator is not None:
        answer = await context.ask(item, Question(say("question", item=item), Expects.YES_NO), _OPERATOR_S)
        if answer is not None:
            context.record(Vouched(clean=bool(answer), by=context.run.operator.name))


def _judge(name: str, evidence: Evidence) -> Finding:
    word, report = evidence.attempt(name).last(Vouched), evidence.input(name)
    if word is None:
        return say.inconclusive("no_word", item=INPUTS[name])
    if not word.clean:
        finding = say.failed("findings", by=word.by)
    elif report is None:
        finding = say.inconclusive("no_report", item=INPUTS[name])
    else:
        finding = say.passed("clean", by=word.by)
    if report is not None:
        finding = finding.adding(entries=[report.seq], details=[say("report", file=report.file, sha=report.sha256)])
    attestation = say("word", by=word.by, time=shown(word.time))
    return finding.adding(measured={"attested": True}, entries=[word.seq], attestations=[attestation])


CHECKS = tuple(Check(item, say, item, partial(_judge, name), name, RENEWABLE) for name, item in INPUTS.items())

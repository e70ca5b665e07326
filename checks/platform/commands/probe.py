"""Asking the site file's probe what the EMS now holds."""

import asyncio
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import datetime
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding
from mtkit.base.schema import Number
from mtkit.base.text import sentences
from mtkit.base.times import TAIPEI
from mtkit.links.interface import Value

from ..base import Context
from ..entries import Probed

say = Wording(__file__)

SERVICE = "service"  # not a signal: no point shows it
_AGAIN_S = 1


def _unix(value: object) -> object:
    if not isinstance(value, str) or value.isdecimal():
        return value
    moment = datetime.fromisoformat(value.replace("/", "-"))
    return moment.replace(tzinfo=moment.tzinfo or TAIPEI).timestamp()


_Time = Annotated[Number, Field(lt=2**33), BeforeValidator(_unix), AfterValidator(int)]  # not milliseconds
_Amount = Annotated[Number, AfterValidator(lambda value: round(value, 4))]  # it may have been a 32-bit float


class Holdings(BaseModel):
    """A probe's answer. What it leaves out, or gives as null, is not known."""

    model_config = ConfigDict(allow_inf_nan=False, defer_build=True)

    dispatch: bool | None = None
    capacity_mw: _Amount | None = None
    start: _Time | None = None
    baseline_hz: _Amount | None = None
    baseline_issued: _Time | None = None
    notice: bool | None = None
    service: bool | None = None

    def by_signal(self) -> dict[str, Value]:
        values = {
            "dispatch.start": self.dispatch,
            "dispatch.end": None if self.dispatch is None else not self.dispatch,
            "dispatch.capacity": self.capacity_mw,
            "dispatch.service_start": self.start,
            "baseline.frequency": self.baseline_hz,
            "baseline.issued": self.baseline_issued,
            "notice.shortage": self.notice,
            SERVICE: self.service,
        }
        return {signal: value for signal, value in values.items() if value is not None}


async def ask(context: Context) -> Probed:
    """Empty if there is no probe."""
    if (probe := context.site.probe) is None:
        return Probed({})
    bid = context.site.bid_of(context.subject.id)
    names = {"bid": str(bid.code), "resource": str(bid.resource)}
    answer, problem = await asyncio.to_thread(probe.ask, names, context.run.plan.loaded.folder, Holdings)
    return Probed(answer.by_signal(), problem)


async def watch(context: Context, has_followed: Callable[[Mapping[str, Value]], bool]) -> Probed:
    """An EMS may take as long to act as to reply."""
    deadline = context.clock.monotonic() + context.profile.setting("reply_s")
    while (held := await ask(context)).values and not has_followed(held.values):
        if context.clock.monotonic() >= deadline:
            break
        await asyncio.sleep(_AGAIN_S)
    return held


def with_probe(finding: Finding, probed: Probed | None, *, used: bool) -> Finding:
    if probed is None:
        return finding
    trouble = [say("failed", problem=probed.problem or say("empty"))] if probed.problem or not used else []
    finding = finding.adding(entries=[probed.seq], advisories=trouble)
    if not used:
        return finding
    finding = finding.adding(measured={"probe": dict(probed.values)})
    return replace(finding, summary=sentences(finding.summary, say("used")))


def unmoved() -> Finding:
    return say.inconclusive("unmoved")

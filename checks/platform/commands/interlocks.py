"""Reasons to send no command although it was agreed to, found by looking at the endpoint first."""

from collections.abc import Awaitable, Callable, Sequence

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding
from mtkit.links.interface import Value
from mtkit.runner.connection import LinkConnection

from ...products import FIRST_TEST_BID
from ..base import Context, amount, label
from . import probe

say = Wording(__file__)

_CREDIBLE_BASELINE_HZ = 0.5  # from nominal


def unreachable(context: Context) -> Finding | None:
    return None if context.connection.is_up(context.subject.id) else say.inconclusive("link_down")


def mistaken_identity(context: Context) -> Finding | None:
    """The device may be a live bid code's, or another product's, where the same outputs mean something else."""
    if not isinstance(context.run.connection, LinkConnection) or not context.connection.latest[context.subject.id]:
        return None  # there is no device in this run, only the API
    profile, latest = context.profile, context.connection.latest[context.subject.id]
    expected = {"bid.code": int(context.subject.id), "bid.product": int(profile.setting("product_code"))}
    for signal, number in expected.items():
        found = latest.get(signal, 0)
        if found != number and (found or profile.setting("confirm_identity")):
            return say.inconclusive("identity", name=label(signal), found=found, expected=number)
    return None


def is_live(context: Context) -> bool:
    return int(context.subject.id) < FIRST_TEST_BID


async def in_real_use(
    context: Context, read_back: Callable[..., Awaitable[dict[str, Value]]], output: str
) -> Finding | None:
    """On a live bid code, an output that is on or a service that is not over may be Taipower's."""
    if not is_live(context):
        return None
    shown = await read_back(output, *(["dispatch.service_end"] if output == "dispatch.start" else []))
    held = (await probe.ask(context)).values
    if shown.get(output) or held.get(output) or shown.get("dispatch.service_end", 0) > context.clock.now():
        return say.inconclusive("in_use", command=label(output))
    return None


def no_way_back(context: Context, undoing: Sequence[str]) -> Finding | None:
    served = all(context.connection.serves(context.subject.id, name) for name in undoing)
    return None if served or context.site.bid_of(context.subject.id).end_by_hand else say.inconclusive("no_way_back")


def strange_baseline(context: Context, shown: Value | None) -> Finding | None:
    """Zero is an output that was never set. Any other odd value means that the point is not what we take it for."""
    if shown and abs(shown - context.profile.setting("nominal_hz")) > _CREDIBLE_BASELINE_HZ:
        return say.inconclusive("strange_baseline", shown=amount(context.profile, "baseline.frequency", shown))
    return None

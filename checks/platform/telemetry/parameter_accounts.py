"""What confirms each parameter of criterion (4), or why nothing does."""

from collections.abc import Mapping, Sequence

import numpy as np

from mtkit.base.catalog import Wording
from mtkit.base.text import Text, listing
from mtkit.suite.accounting import Account, Support

from ..base import Evidence, label
from . import table4_step as telemetry
from .plausibility import Doubt, Fits, Impossible, Observation, Open
from .records import columns
from .table4_3_parameters import identity_of, required_signals, wrong_identity

say = Wording(__file__)

Standing = tuple[Support, Text]
_EXECUTION_TIME = "bid.execution_time"
_LIVE_SHARE = 0.95


def accounts_of(evidence: Evidence, referenced: Mapping[str, Standing], seen: Sequence[Observation]) -> list[Account]:
    """Whatever is wrong outranks a doubt, a doubt the reference, and the reference physics."""
    standing: dict[str, Standing] = {each.signal: (Support.NONE, each.text) for each in seen if isinstance(each, Open)}
    standing |= {**_by_clock_and_site(evidence), **referenced}
    # A contradiction among several is laid at those that the reference does not vouch for.
    vouched = {signal for signal, (support, _) in referenced.items() if support is Support.REFERENCE}
    ruled: dict[str, Standing] = {each.signal: (Support.NONE, each.text) for each in seen if isinstance(each, Doubt)}
    for wrong in (each for each in seen if isinstance(each, Impossible)):
        ruled |= dict.fromkeys(set(wrong.signals) - vouched or wrong.signals, (Support.WRONG, wrong.text))
    ruled |= {signal: each for signal, each in referenced.items() if each[0] is Support.WRONG}
    standing |= ruled

    confirmed = {signal for signal, (support, _) in standing.items() if support is Support.REFERENCE}
    fitting = [each for each in seen if isinstance(each, Fits) and each.signal not in {*confirmed, *ruled}]
    while ready := [each for each in fitting if each.signal not in confirmed and confirmed.issuperset(each.against)]:
        standing |= {each.signal: (Support.PHYSICS, each.text) for each in ready}
        confirmed |= {each.signal for each in ready}
    for each in fitting:
        if lacking := [label(signal) for signal in each.against if signal not in confirmed]:
            standing[each.signal] = Support.NONE, say("rests_on", names=listing(lacking))
    return [
        Account(signal, label(signal), *standing.get(signal, (Support.NONE, _why_not(signal))))
        for signal in required_signals(evidence.profile)
    ]


def _why_not(signal: str) -> Text:
    return say({"bid.execution_rate": "execution_rate", "resource.status": "status"}.get(signal, "no_reading"))


def _by_clock_and_site(evidence: Evidence) -> dict[str, Standing]:
    late_s, wrong = evidence.profile.setting("late_s"), evidence.derived(wrong_identity)
    streams = evidence.derived(columns)
    standing: dict[str, Standing] = {
        signal: (Support.NONE, say("not_site")) if signal in wrong else (Support.REFERENCE, say("site"))
        for signal in identity_of(evidence)
        if len(streams["bid"].good(signal))
    }
    live = {
        f"{name}.time": bool(each.arrival and each.arrival.deliveries and abs(each.arrival.age_s) <= late_s)
        for name, each in evidence.derived(telemetry.coverages).items()
    }
    bid = streams["bid"]
    near = np.abs(bid.values[_EXECUTION_TIME] - bid.stamps)[bid.newest] <= late_s
    live[_EXECUTION_TIME] = live["bid.time"] and len(near) > 0 and bool(near.mean() >= _LIVE_SHARE)
    for signal, is_live in live.items():
        standing[signal] = (Support.REFERENCE, say("clock")) if is_live else (Support.NONE, say("not_clock"))
    return standing

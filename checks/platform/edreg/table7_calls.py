"""Table 7, items 4.7 to 4.9: the trader registers its callback and fetches its schedules."""

from collections.abc import Sequence
from functools import partial

import msgspec

from mtkit.base.catalog import Wording
from mtkit.base.clock import until
from mtkit.base.findings import Basis, Finding, Verdict
from mtkit.base.text import Text, listing
from mtkit.base.times import time_of_day
from mtkit.links.interface import Cause
from mtkit.record.entries import Skipped, Triggered
from mtkit.suite.contract import Subject

from ...products import Product
from ..base import Check, Context, Evidence, Step
from ..commands.interlocks import mistaken_identity
from ..commands.table5_dispatch import trial_capacities
from ..entries import Call, Serving, Waited
from ..replies import cues
from ..site import PlatformSite
from .api import SERVICE, PlatformApi
from .contract import COMMAND, DAY_AHEAD, FORMAT, REGISTER, TODAY

say = Wording(__file__)

CALLS = {REGISTER: "4.7", DAY_AHEAD: "4.8", TODAY: "4.9"}
_MOST_SHOWN = 5


def judge(name: str, evidence: Evidence) -> Finding:
    """A call counts whenever in the run it came, if it was admitted, well formed and for the right day."""
    calls = evidence.of(Call)
    own = [call for call in calls if call.operation == name]
    right = [call for call in own if call.problem is None]
    alone = sum(bid.product is Product.EDREG for bid in evidence.site.bid) == 1
    wrong = [call for call in own if call.problem and (call.subject or alone)]
    strays = [call for call in calls if call.problem and call.operation in (name, None) and call not in wrong]
    attempt = evidence.attempt(name)
    what = say(f"{name}.call")
    if right:
        finding = _accepted(name, right[-1], evidence.captured).adding(advisories=described(wrong))
    elif wrong:
        finding = say.failed("wrong", what=what, request=described(wrong[-1:])[0]).adding(details=described(wrong[:-1]))
    elif (meant := _perhaps_meant(name, evidence)) and "path" in _served(evidence).assumed.get(name, ()):
        finding = say.inconclusive("unknown_path", what=what, path=meant.path, lines=meant.accepting[name])
        finding, strays = finding.adding(measured={"profile_lines": meant.accepting[name]}, entries=[meant.seq]), []
    elif (triggered := attempt.last(Triggered)) and triggered.problem:
        finding = cues.trigger_failed(triggered)
    elif (waited := attempt.last(Waited)) and waited.cued:
        finding = say.failed("silent", what=what, url=_served(evidence).url)
    else:
        finding = say.inconclusive("not_cued", what=what, name=name)
    finding = finding.adding(
        measured={"accepted": len(right), "rejected": len(wrong)},
        entries=[entry.seq for entry in (*right, *wrong, *attempt)],
        details=[] if right else strays_of(strays, name),
    )
    return by_contract(finding, evidence, name, (right or wrong)[-1].contract if right or wrong else None)


CHECKS = tuple(Check(CALLS[name], say, name, partial(judge, name), name, (Product.EDREG,)) for name in CALLS)


def described(calls: Sequence[Call]) -> list[Text]:
    return [
        say("request", **msgspec.structs.asdict(call) | {"time": time_of_day(call.time)})
        for call in calls[-_MOST_SHOWN:]
    ]


def strays_of(calls: Sequence[Call], name: str) -> list[Text]:
    lines = dict.fromkeys(call.accepting[name] for call in calls if name in call.accepting)
    return described(calls) + [say("would_accept", lines=each) for each in list(lines)[-_MOST_SHOWN:]]


def by_contract(finding: Finding, evidence: Evidence, name: str, contract_format: int | None) -> Finding:
    """With what that operation rests on. None is for a call that never came."""
    served = _served(evidence)
    if contract_format == 1 or not served.assumed:
        return finding.adding(
            assumptions=[say(served.basis)] if served.basis in (Basis.ASSUMED, Basis.USER) else [],
            advisories=[say("differs")] if finding.verdict is Verdict.PASS else [],
        )
    units = [part for part in served.assumed[""] if part == "mw_per_unit" and name in (DAY_AHEAD, TODAY, COMMAND)]
    marked = {"assumed_parts": [*served.assumed[name], *units], "edited_parts": served.edited.get(name)}
    learned = served.learned.get(name)
    return finding.adding(
        assumptions=[say(key, name=name, parts=listing(parts)) for key, parts in marked.items() if parts],
        details=[say("observed_parts", name=name, parts=listing(learned))] if learned else [],
    )


def _served(evidence: Evidence) -> Serving:
    return (evidence.of(Serving) or [Serving("", Basis.OFFICIAL)])[-1]


def _perhaps_meant(name: str, evidence: Evidence) -> Call | None:
    """The call to an unknown path that came soonest after the cue, or else the last."""
    fitting = [call for call in evidence.of(Call) if name in call.accepting and call.contract == FORMAT]
    began = min((entry.seq for entry in evidence.attempt(name)), default=0)
    return next((call for call in fitting if call.seq > began), fitting[-1] if fitting else None)


def _accepted(name: str, call: Call, captured: bool) -> Finding:
    if name == REGISTER:
        return say.passed("registered", url=call.values["callback_url"])
    if captured:
        return say.passed("platform_answered", day=call.values["date"], count=len(call.values["schedule_mw"]))
    finding = say.passed("fetched", what=say(f"{name}.call"), day=call.values["date"])
    return finding.adding(advisories=[say("discard" if any(call.values["schedule_mw"]) else "idle")])


def step(name: str, site: PlatformSite, subject: Subject) -> Step:
    bid = site.bid_of(subject.id)
    most_mw = bid.capacity_mw if bid.schedule else trial_capacities(bid)[-1]
    offers = () if name == REGISTER else (say("offer", what=say(f"{name}.call"), most=most_mw),)
    title, actions = say("step", what=say(f"{name}.call")), cues.trigger_actions(name, site, subject)
    return Step(name, subject.id, title, partial(_await_call, name), cues.USUAL_S, actions, offers, needs_link=False)


def api_of(context: Context) -> PlatformApi | None:
    """None, with the step marked as skipped, if the API could not be served."""
    api: PlatformApi = context.run.services[SERVICE]
    if api.trouble:
        context.record(Skipped(api.trouble))
    return None if api.trouble else api


async def _await_call(name: str, context: Context) -> None:
    if (api := api_of(context)) is None:
        return

    if context.step.actions and (objection := mistaken_identity(context)):
        context.record(Skipped(Cause.of("withheld", objection)))
        return
    accepted = api.accepted[int(context.subject.id)]
    earlier = accepted.count(name) if context.run.confirm else 0  # on the page, a repeat waits for a new call

    def called() -> bool:
        return accepted.count(name) > earlier

    request = say("question", bid=context.subject.id, what=say(f"{name}.call"))
    cued = called() or await cues.cue(context, name, request, called)
    if not context.attended and not context.step.actions:  # the EMS may call by itself
        await until(called, api.opened + context.site.api.wait_s - context.clock.monotonic())
    context.record(Waited(cued=cued))

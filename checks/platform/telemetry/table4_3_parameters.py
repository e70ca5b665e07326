"""Table 4, criterion (3): no required parameter is absent."""

from collections import defaultdict
from itertools import chain

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding
from mtkit.base.text import listing
from mtkit.links.interface import Kind, Value
from mtkit.record.entries import Report
from mtkit.site.profiles import Profile, signal_of

from ..base import Check, Evidence, flaw_of, inventory, label, resting_on
from . import table4_step as telemetry
from .records import STREAMS

say = Wording(__file__)

_REPORTS_AWAITED = 2


def judge(evidence: Evidence) -> Finding:
    required = required_signals(evidence.profile)
    served = inventory(evidence)
    flaws = {signal_of(p): flaw_of(evidence, p) for p in reversed([*served.flawed]) if signal_of(p) in required}
    problems = [flaw for flaw in reversed(flaws.values()) if flaw]
    for signal, value in evidence.derived(wrong_identity).items():
        address, number = served.found.get(signal, signal), identity_of(evidence)[signal]
        problems.append(say("identity", name=label(signal), address=address, value=value, expected=number))
    sent = [report.values for report in evidence.of(Report) if not report.asked]
    for source in filter(telemetry.never_sends, served.sources):
        carried = [point for point in source.get("points", served.found) if signal_of(point) in required]
        if carried and set(carried).isdisjoint(chain(*sent)):
            problems.append(say("never_sent", block=source["block"]))
    silent = [name for name in STREAMS if not any(point.startswith(f"{name}.") for point in chain(*sent))]
    window = evidence.derived(telemetry.window)
    awaited = window.watched_until - window.opened >= _REPORTS_AWAITED * evidence.profile.setting("report_s")
    valueless = [label(p) for p in _never_good(evidence) if signal_of(p) in required]
    if valueless and any(not report.asked for report in evidence.of(Report)):
        problems.append(say("never_valid", names=listing(dict.fromkeys(valueless))))
    elif mostly_invalid := [label(point) for point in _mostly_invalid(evidence) if signal_of(point) in required]:
        problems.append(say("mostly_invalid", names=listing(dict.fromkeys(mostly_invalid))))

    if problems:
        finding = say.failed("lacking", count=len(problems), first=problems[0], required=len(required))
    elif evidence.captured and (unknown := _unknown(evidence, required)):
        finding = say.inconclusive("not_asked", names=listing(map(label, unknown), most=8))
    elif valueless:
        finding = say.inconclusive("no_value", names=listing(dict.fromkeys(valueless)))
    elif silent and awaited:
        finding = say.inconclusive("silent", sources=listing(telemetry.say(f"stream.{name}") for name in silent))
    else:
        finding = say.passed("present", required=len(required)).adding(details=[say("not_awaited")] if silent else [])
    finding = finding.adding(
        measured={"required": len(required), "problems": len(problems), "missing": sorted(flaws)},
        entries=[served.seq],
        details=problems if len(problems) > 1 else [],
        assumptions=[say("list_observed")],
    )
    return resting_on(finding, evidence.profile, *required)


CHECK = Check("1.3", say, "parameters", judge, step=telemetry.STEP, fails_on=("absent_device",))


def required_signals(profile: Profile) -> list[str]:
    return [name for name, signal in profile.signals.items() if signal.kind is Kind.AI]


def _unknown(evidence: Evidence, required: list[str]) -> list[str]:
    profile, found = evidence.profile, inventory(evidence).found
    slots = range(1, profile.slots + 1)
    return [name for name in required if any(profile.point_name(name, slot) not in found for slot in slots)]


def _never_good(evidence: Evidence) -> list[str]:
    """The points that are served, and had no value of good quality."""
    points = list(inventory(evidence).found)
    for report in evidence.of(Report):
        if not (points := [point for point in points if point not in report.values or point in report.invalid]):
            break
    return points


def _mostly_invalid(evidence: Evidence) -> list[str]:
    """The points whose quality was bad for more than half of the window, once reports came."""
    window = evidence.derived(telemetry.window)
    since: dict[str, float] = {}
    invalid_s: defaultdict[str, float] = defaultdict(float)
    reports = [report for report in evidence.of(Report) if report.time <= window.watched_until]
    for report in reports:
        now = max(report.time, window.opened)
        for point in (since.keys() & report.values.keys()) if since else ():
            invalid_s[point] += now - since.pop(point)
        since.update(dict.fromkeys(report.invalid, now))
    for point, began in since.items():
        invalid_s[point] += window.watched_until - began
    live = any(not report.asked for report in reports)
    return [
        point for point, seconds in invalid_s.items() if live and seconds > (window.watched_until - window.opened) / 2
    ]


def identity_of(evidence: Evidence) -> dict[str, int]:
    return {
        "bid.trader_id": int(evidence.site.trader.id),
        "bid.code": int(evidence.subject),
        "bid.product": int(evidence.profile.setting("product_code")),
    }


def wrong_identity(evidence: Evidence) -> dict[str, Value]:
    """Any wrong value that was sent counts. One that was only read may be from before the endpoint had started up."""
    wrong = {}
    for signal, number in identity_of(evidence).items():
        good = [report for report in evidence.of(Report) if signal in report.values and signal not in report.invalid]
        for report in good:
            if report.values[signal] != number and (not report.asked or report is good[-1]):
                wrong[signal] = report.values[signal]
    return wrong

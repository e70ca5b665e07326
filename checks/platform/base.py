"""The engine's generic types as this suite uses them, and what its checks say about profiles."""

from functools import cache

from mtkit.base.catalog import Wording
from mtkit.base.findings import Basis, Finding
from mtkit.base.text import Text, listing
from mtkit.base.times import shown
from mtkit.links.interface import Value
from mtkit.record.entries import Attached
from mtkit.runner import plan
from mtkit.runner.context import StepContext
from mtkit.site.profiles import Profile, signal_of
from mtkit.suite import contract, evidence

from .site import PlatformSite

say = Wording(__file__)

Check = contract.Check[PlatformSite]
Evidence = evidence.Evidence[PlatformSite]
Context = StepContext[PlatformSite]
Step = plan.Step[Context]

DOCUMENT = say("document")
_TIMES = ("time", "issued", "dispatch.service_start", "dispatch.service_end")


def is_time(signal: str) -> bool:
    return signal.endswith(_TIMES)


@cache
def label(signal: str) -> Text:
    return say(f"signal.{signal_of(signal)}")


def amount(profile: Profile, signal: str, value: Value) -> Text:
    if isinstance(value, bool):
        return say("on" if value else "off")
    if is_time(signal):
        return Text.plain(shown(value))
    return Text.plain(f"{round(value, 3):,.12g} {profile.signals[signal].unit}".strip())


def inventory(evidence: Evidence) -> Attached:
    """What the endpoint served when it was last browsed."""
    return evidence.of(Attached)[-1]


def flaw_of(evidence: Evidence, point: str) -> Text | None:
    flawed = inventory(evidence).flawed.get(point)
    if flawed is None:
        return None
    wanted = evidence.profile.signals[signal_of(point)].type
    return say(f"flaw.{flawed['flaw']}", name=label(point), wanted=wanted, **flawed)


def resting_on(finding: Finding, profile: Profile, *signals: str) -> Finding:
    """The finding, naming those of the signals whose profile entries are assumed."""
    assumed = profile.assumed(*signals)
    if not assumed:
        return finding
    return finding.adding(
        measured={"assumed_points": assumed},
        details=[say("assumed_points", signals=listing(assumed, most=8))],
        assumptions=[say("assumed_profile", profile=profile.name)],
    )


def assumed_settings(profile: Profile, *names: str) -> list[Text]:
    return [
        say(f"setting.{name}", value=profile.setting(name))
        for name in names
        if profile.settings[name].basis is Basis.ASSUMED
    ]

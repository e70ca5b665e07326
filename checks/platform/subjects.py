"""From the site file to what is tested: the endpoint's tunnel, and each bid code with its profile and its limits."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.links.protocols import check_addresses
from mtkit.site.profiles import Profile, load_profile
from mtkit.suite.contract import Subject

from ..products import FIRST_TEST_BID, Product, Protocol
from .base import Check
from .commands.kinds import GAP, KINDS, LONGEST_GAP_S
from .site import Bid, PlatformSite, Target
from .telemetry import table4_step as telemetry

say = Wording(__file__)

PROFILES = Path(__file__).parent / "profiles"
_POSITIVE_SETTINGS = ("record_s", "report_s")


def profile_for(product: Product, protocol: Protocol, own: Path | None = None) -> Profile:
    profile = load_profile(PROFILES / f"{protocol}-{product}.toml", own)
    for name in _POSITIVE_SETTINGS:
        if profile.setting(name) < 1:
            raise InputError(say("too_small", name=name), own)
    if profile.setting(GAP) > LONGEST_GAP_S:
        raise InputError(say("too_large", name=GAP, most=LONGEST_GAP_S), own)
    for kind in (kind for kind in KINDS if kind.sequence_in(profile) is None):
        raise InputError(say("bad_order", name=kind.setting, usual=kind.digits(kind.parts)), own)
    return profile


def subjects_of(site: PlatformSite, folder: Path, checks: Sequence[Check]) -> list[Subject]:
    @cache
    def profile(product: Product, own: str | None) -> Profile:
        return profile_for(product, site.endpoint.protocol, folder / own if own else None)

    tunnel = Subject(site.vpn_host, say("tunnel", host=site.vpn_host), required=("vpn",))
    subjects = [bid_subject(site, bid, profile(bid.product, bid.profile), checks) for bid in site.bid]
    for bid, subject in zip(site.bid, subjects, strict=True):
        if bid.profile:
            check_addresses(site.endpoint.protocol, subject.points, folder / bid.profile)
    return [tunnel, *subjects]


def link_settings(site: PlatformSite, subjects: Sequence[Subject]) -> dict[str, float]:
    """One link serves all bid codes, so the first one's profile says how it behaves."""
    profile = next(subject.profile for subject in subjects if subject.profile)
    settings = {name: setting.value for name, setting in profile.settings.items()}
    return settings | {"master_address": site.endpoint.master_address}


def bid_subject(site: PlatformSite, bid: Bid, profile: Profile, checks: Sequence[Check]) -> Subject:
    # Tables 2 and 3: a resource needs item 1 alone, a bid code all that its product is marked for.
    own = [check for check in checks if check.id != "vpn" and (not check.products or bid.product in check.products)]
    needed = [check for check in own if bid.target is Target.BID or check.step == telemetry.STEP]
    return Subject(
        id=str(bid.code),
        label=say(
            f"label.{bid.target}", code=bid.code, product=bid.product.label, resource=bid.resource, mw=bid.capacity_mw
        ),
        required=tuple(check.id for check in needed),
        profile=profile,
        points=tuple(
            profile.points(bid=f"{bid.code:05}", resource=f"{bid.resource:05}", address=str(site.outstation_of(bid)))
        ),
        ceilings=dict.fromkeys(("dispatch.capacity", "edreg.capacity"), bid.capacity_mw),
        protected=None if bid.code >= FIRST_TEST_BID or bid.live else say("not_a_test_bid", code=bid.code),
    )

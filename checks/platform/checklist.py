"""What this suite adds to the checklist page: the notice's preparations, each step's instruction, the live view."""

from functools import partial

from mtkit.base.catalog import Wording
from mtkit.record.entries import Report
from mtkit.suite.checklist import Checklist, Dashboard, Preparation, instruction_in
from mtkit.suite.contract import Subject

from ..products import FIRST_TEST_BID, Product
from .base import label
from .site import PlatformSite

say = Wording(__file__)

_REPLY_CHECKS = {
    "reply.service_start": "4.1",
    "reply.service_end": "4.2",
    "reply.start_received": "4.3",
    "reply.execution_finished": "4.4",
    "reply.end_received": "4.5",
    "reply.baseline_received": "4.6",
}


def preparations(site: PlatformSite) -> list[Preparation]:
    """The notice's preface, (1) to (4), and part 2, (2) and (3). The site file allows one resource a bid code."""
    in_order = sorted(bid.code for bid in site.bid) == list(range(FIRST_TEST_BID, FIRST_TEST_BID + len(site.bid)))
    return [
        Preparation("address", say("prepare.address")),
        Preparation("tunnel", say("prepare.tunnel"), shown_by="vpn"),
        Preparation("protocol", say("prepare.protocol"), shown_by="1.3"),
        Preparation("contact", say("prepare.contact")),
        Preparation("bid_codes", say("prepare.bid_codes"), holds=in_order),
    ]


def dashboard(subject: Subject) -> Dashboard | None:
    if subject.profile is None:
        return None
    newest_power, newest_time = (
        subject.profile.point_name(f"resource.{name}", subject.profile.slots) for name in ("power", "time")
    )
    held: float | None = None  # a new record with the same power reports only its time

    def power_in(report: Report) -> float | None:
        nonlocal held
        held = None if newest_power in report.invalid else report.values.get(newest_power, held)
        return held if newest_power in report.values or newest_time in report.values else None

    lamps = {
        reply: say("lamp", check=check, reply=label(reply))
        for reply, check in _REPLY_CHECKS.items()
        if check in subject.required
    }
    return Dashboard(say("power"), power_in, lamps)


def capture_filter(site: PlatformSite) -> str:
    """The ports of Taipower's API and of the trader's callback are not known."""
    has_api = any(bid.product is Product.EDREG for bid in site.bid)
    return "icmp or tcp" if has_api else f"icmp or tcp port {site.endpoint.tcp_port}"


CHECKLIST = Checklist(preparations, partial(instruction_in, say), dashboard, capture_filter)

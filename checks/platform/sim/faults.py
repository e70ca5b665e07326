"""The ways in which the reference trader can be made to go wrong, and the check that must catch each."""

from mtkit.base.catalog import Wording
from mtkit.suite.contract import Fault

from ...products import PER_SECOND, RESERVES, Product

say = Wording(__file__)

_SUPPLEMENTAL = (Product.SUPPLEMENTAL,)
_EDREG = (Product.EDREG,)


def _fault(name: str, targets: str, also: str = "", products: tuple[Product, ...] = ()) -> Fault:
    return Fault(name, say(name), tuple(targets.split()), tuple(also.split()), products)


FAULTS = (
    _fault("lost-ping", "vpn"),
    _fault("slow-rate", "1.1", also="1.2"),
    _fault("late-records", "1.1"),
    _fault("burst-records", "1.1", also="1.2"),
    _fault("frozen-records", "1.1", also="1.2"),
    _fault("clock-8h", "1.1"),
    _fault("dropped-records", "1.2"),
    _fault("duplicated-records", "1.2"),
    _fault("invalid-quality", "1.2"),
    _fault("dropped-link", "1.2"),
    _fault("missing-parameter", "1.3"),
    _fault("wrong-type", "1.3"),
    _fault("wrong-identity", "1.3"),
    _fault("scale-error", "1.4"),
    _fault("wrong-sign", "1.4", also="1.5"),
    _fault("wrong-sum", "1.4", also="1.5"),
    _fault("counter-backwards", "1.4", also="1.5"),
    _fault("biased-meter", "1.5"),
    _fault("start-time-8h", "2.1", products=RESERVES),
    _fault("capacity-scale", "2.1", products=RESERVES),
    _fault("refuses-end", "2.2", products=_SUPPLEMENTAL),
    _fault("baseline-scale", "2.3", products=PER_SECOND),
    _fault("baseline-time-8h", "2.3", products=PER_SECOND),
    _fault("refuses-notice", "3.1", products=(Product.SREG, *RESERVES)),
    _fault("silent-service-start", "4.1"),
    _fault("silent-service-end", "4.2"),
    _fault("swapped-replies", "4.1 4.2"),
    _fault("silent-reply", "4.3 4.6"),
    _fault("stuck-reply", "4.3 4.6"),
    _fault("order-sensitive", "4.3 4.5 4.6"),
    _fault("silent-finished", "4.4", products=RESERVES),
    _fault("silent-end-reply", "4.5", products=_SUPPLEMENTAL),
    _fault("swapped-end-replies", "4.4 4.5", products=_SUPPLEMENTAL),
    _fault("callback-500", "2.4", products=_EDREG),
    _fault("callback-hangs", "2.4", products=_EDREG),
    _fault("command-refused", "2.4", products=_EDREG),
    _fault("command-sign", "2.4", products=_EDREG),
    _fault("never-registers", "4.7", products=_EDREG),
    _fault("wrong-day-ahead", "4.8", products=_EDREG),
    _fault("wrong-day", "4.9", products=_EDREG),
    _fault("no-api-reply", "4.10", products=_EDREG),
    _fault("reply-other-trader", "4.10", products=_EDREG),
    _fault("reply-other-capacity", "4.10", products=_EDREG),
    _fault("reply-other-command", "4.10", products=_EDREG),
)

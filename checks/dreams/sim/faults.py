"""The ways in which the reference outstation can be made to go wrong, and the check that must catch each."""

from mtkit.base.catalog import Wording
from mtkit.suite.contract import Fault

from ..site import Kind

say = Wording(__file__)

_RENEWABLE = (Kind.RENEWABLE,)
_NEED_FULL_RECORDS = "4-1 5-2 6-2 restart buffer"
_INVERTER_ITEMS = "3-1 3-2 3-3 3-4 3-5 3-6 3-7"


def _fault(name: str, targets: str, also: str = "", products: tuple[Kind, ...] = ()) -> Fault:
    return Fault(name, say(name), tuple(targets.split()), tuple(also.split()), products)


FAULTS = (
    _fault("wrong-master", "1-1"),
    _fault("one-plant-only", "1-1 1-2"),
    _fault("shared-setpoints", "1-2"),
    _fault("power-x1000", "2-1", also="3-4 3-5"),
    _fault("biased-meter", "2-1", also="3-4 3-5"),
    _fault("frequency-in-hz", "2-1"),
    _fault("reactive-in-kvar", "2-1", products=_RENEWABLE),
    _fault("timestamp-index", "2-1 2-4 objects", also=_NEED_FULL_RECORDS),
    _fault("wrong-defaults", "2-2"),
    _fault("late-events", "2-3", products=_RENEWABLE),
    _fault("half-hourly", "2-4", also="4-1 buffer"),
    _fault("partial-records", "2-4", also=_NEED_FULL_RECORDS),
    _fault("empty-records", "2-4", also=_NEED_FULL_RECORDS),
    _fault("clock-8h", "2-4", also=f"2-1 2-3 {_NEED_FULL_RECORDS}"),
    _fault("refuses-autonomy", "3-1 3-6", products=_RENEWABLE),
    _fault("power-factor-ignored", "3-2", products=_RENEWABLE),
    _fault("power-factor-sticks", "3-3", products=_RENEWABLE),
    _fault("limit-ignored", "3-4", products=_RENEWABLE),
    _fault("limit-not-lifted", "3-5", products=_RENEWABLE),
    _fault("vpset-not-read-back", "3-7", products=_RENEWABLE),
    _fault("one-inverter-fails", _INVERTER_ITEMS, also="control-modes", products=_RENEWABLE),
    _fault("no-state-events", "3-2 3-3 3-4 3-5 3-7 3-8", also="3-1 3-6 control-modes dead-band", products=_RENEWABLE),
    _fault("band-rounded", "3-8", also="control-modes"),
    _fault("records-lost", "4-1", also="buffer"),
    _fault("newest-first", "4-1", also="buffer"),
    _fault("answers-while-down", "5-1"),
    _fault("no-record-after-restart", "5-2 restart"),
    _fault("answers-for-dead-logger", "6-1"),
    _fault("logger-takes-all", "6-1"),
    _fault("no-record-after-logger", "6-2"),
    _fault("wrong-variation", "objects"),
    _fault("bit-7-never-set", "flag-bit-7"),
    _fault("bit-7-always-set", "flag-bit-7"),
    _fault("all-class-2", "event-classes"),
    _fault("all-class-1", "event-classes", also="buffer"),
    _fault("static-first", "event-classes"),
    _fault("keep-alive-refused", "keep-alive"),
    _fault("restart-bit-never-set", "restart"),
    _fault("restart-bit-stuck", "restart"),
    _fault("no-retry", "retry"),
    _fault("oversized-fragments", "sizes"),
    _fault("no-ack-ignored", "control-modes"),
    _fault("success-never-cleared", "control-modes", products=_RENEWABLE),
    _fault("success-sent-again", "control-modes", products=_RENEWABLE),
    _fault("every-change", "dead-band"),
    _fault("band-from-last-sample", "dead-band"),
    _fault("silent-from-zero", "dead-band"),
    _fault("small-buffer", "buffer"),
    _fault("drops-newest", "buffer"),
    _fault("takes-out-of-range", "out-of-range", products=_RENEWABLE),  # an advisory
)

"""How the reference trader takes commands and replies to them."""

import asyncio
from collections.abc import Callable

from mtkit.base.clock import Clock
from mtkit.base.times import TAIPEI_OFFSET_S
from mtkit.links.interface import Value
from mtkit.links.protocols import Server
from mtkit.site.profiles import Profile

from .plant import NOMINAL_HZ, Dispatch, Plant

_GATHER_S = 0.5  # after an output rises, for the parts that are still on their way
_FRESH_S = 2

_COMMANDS = {  # output: (its values, its reply)
    "dispatch.start": (
        ("dispatch.start_issued", "dispatch.service_start", "dispatch.capacity"),
        "reply.start_received",
    ),
    "dispatch.end": (("dispatch.end_issued", "dispatch.service_end"), "reply.end_received"),
    "baseline.apply": (("baseline.frequency", "baseline.issued"), "reply.baseline_received"),
}
_FIRST_REPLIES = ("reply.start_received", "reply.baseline_received")
_REFUSED = {"refuses-end": "dispatch.end", "refuses-notice": "notice.shortage"}
_MISREAD: dict[str, tuple[str, Callable[[Value], Value]]] = {
    "start-time-8h": ("dispatch.service_start", lambda value: value + TAIPEI_OFFSET_S),
    "capacity-scale": ("dispatch.capacity", lambda value: value * 10),
    "baseline-scale": ("baseline.frequency", lambda value: value / 10),
    "baseline-time-8h": ("baseline.issued", lambda value: value + TAIPEI_OFFSET_S),
}
_SILENT = {
    "silent-service-start": ("reply.service_start",),
    "silent-service-end": ("reply.service_end",),
    "silent-finished": ("reply.execution_finished",),
    "silent-end-reply": ("reply.end_received",),
    "silent-reply": _FIRST_REPLIES,
    "stuck-reply": _FIRST_REPLIES,
}
_SWAPPED = {
    "swapped-replies": ("reply.service_start", "reply.service_end"),
    "swapped-end-replies": ("reply.end_received", "reply.execution_finished"),
}


class Ems:
    def __init__(
        self, subject: str, profile: Profile, plant: Plant, server: Server, faults: frozenset[str], clock: Clock
    ) -> None:
        self._clock = clock
        self._subject, self._profile, self._plant, self._server, self._faults = subject, profile, plant, server, faults
        self._loop = asyncio.get_running_loop()
        self._values: dict[str, Value] = {"baseline.frequency": NOMINAL_HZ}
        self._taken_at: dict[str, float] = {}
        self._baseline_issued: Value | None = None
        self._in_service = False

    def begin(self) -> None:
        stuck = dict.fromkeys(_FIRST_REPLIES, "stuck-reply" in self._faults)
        self._server.publish(self._subject, self._values | stuck)

    def on_command(self, name: str, value: Value) -> bool:
        """Called on the server's thread."""
        if any(_REFUSED.get(fault) == name for fault in self._faults):
            return False
        self._loop.call_soon_threadsafe(self._take, name, value)
        return True

    def press(self, reply: str) -> None:
        """At its front panel."""
        self._in_service = {"service_start": True, "service_end": False}.get(reply, self._in_service)
        self.reply(f"reply.{reply}")

    def holdings(self) -> dict[str, Value | None]:
        """What its probe answers."""
        dispatch = self._plant.dispatch
        return {
            "dispatch": dispatch is not None,
            "capacity_mw": round(dispatch.power_kw / 1000, 6) if dispatch else None,
            "start": dispatch.start if dispatch else None,
            "baseline_hz": self._plant.baseline_hz,
            "baseline_issued": self._baseline_issued,
            "notice": bool(self._values.get("notice.shortage")),
            "service": self._in_service,
        }

    def reply(self, name: str) -> None:
        for first, second in (pair for fault, pair in _SWAPPED.items() if fault in self._faults):
            name = {first: second, second: first}.get(name, name)
        if not any(name in _SILENT.get(fault, ()) for fault in self._faults):
            self._server.publish(self._subject, {name: True})
            self._loop.call_later(self._profile.setting("pulse_s"), self._server.publish, self._subject, {name: False})

    def _take(self, name: str, value: Value) -> None:
        for signal, misread in (entry for fault, entry in _MISREAD.items() if fault in self._faults):
            value = misread(value) if signal == name else value
        self._values[name] = value
        self._server.publish(self._subject, {name: value})
        if name not in _COMMANDS:
            self._taken_at[name] = self._loop.time()
        elif value:
            parts, reply = _COMMANDS[name]
            in_order = all(self._loop.time() - self._taken_at.pop(part, -_FRESH_S) < _FRESH_S for part in parts)
            if in_order:
                self._carry_out(name, True)
                return
            self._loop.call_later(_GATHER_S, self._carry_out, name, False)
            if "order-sensitive" not in self._faults:
                self.reply(reply)  # at once all the same: a client may read it with its next request

    def _carry_out(self, output: str, replying: bool) -> None:
        values = self._values
        self._taken_at.clear()
        if output == "dispatch.start":
            start, end = values.get("dispatch.service_start", 0), values.get("dispatch.service_end", 0)
            self._plant.dispatch = Dispatch(start, end, values.get("dispatch.capacity", 0) * 1000)
        elif output == "dispatch.end":
            self._plant.dispatch = None
        elif abs(values["baseline.frequency"] - NOMINAL_HZ) < 1:
            self._plant.sample(int(self._clock.now()))  # the seconds so far had the old one
            self._plant.baseline_hz, self._baseline_issued = values["baseline.frequency"], values.get("baseline.issued")
        if replying:
            self.reply(_COMMANDS[output][1])

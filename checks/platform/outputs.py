"""A bid code's outputs during one step: what was set, and what is still on."""

import asyncio
import math
from collections.abc import Mapping
from functools import partial

from mtkit.links.base import Value
from mtkit.profiles import HIGH
from mtkit.safety import Outcome

from .base import Context, is_time
from .records import halves, joined

_READ_BACK_EVERY_S = 0.25


def same(first: Value, second: Value) -> bool:
    return abs(first - second) < 1e-6


class Outputs:
    """A binary output stays on, and then off, for a whole pulse, so that an EMS that polls it misses no edge."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._pulse_s = context.profile.setting("pulse_s")
        self._switched_at: dict[str, float] = {}
        self._on: set[str] = set()
        self.touched: set[str] = set()  # set, or sent a value without an answer; lowering an output aside

    async def send(self, name: str, value: Value) -> Outcome:
        commander = self._context.commander
        if is_time(name):
            high, value = halves(int(value))
            if self._context.profile.setting("send_high_halves"):
                await commander.send(name + HIGH, high)
        await self.rest(name)
        return await commander.send(name, value, partial(self._note, name, value))

    async def rest(self, name: str) -> None:
        await asyncio.sleep(max(self._switched_at.get(name, -math.inf) + self._pulse_s - self._now(), 0))

    async def lower(self) -> bool:
        """True if none is left on. An output that resets itself may refuse to be switched off."""
        for name in sorted(self._on):
            if await self.send(name, False) is Outcome.REFUSED and (await self.read_back(name)).get(name) is False:
                self._on.remove(name)
        return not self._on

    async def read_back(self, *names: str) -> dict[str, Value]:
        times = [name for name in names if is_time(name)]
        points = [*names, *(name + HIGH for name in times)]
        values = await self._context.connection.read_back(self._context.subject.id, points)
        for name in times:
            high = values.pop(name + HIGH, 0)
            if name in values:
                values[name] = joined(high, values[name])
        return values

    async def watch(self, sent: Mapping[str, Value], before: Mapping[str, Value]) -> dict[str, Value]:
        """What the read-backs come to show. Once is enough, since an EMS may clear a value when it has taken it."""
        seen: dict[str, Value] = {}
        deadline = self._now() + self._context.profile.setting("read_back_s")
        while True:
            open_names = [name for name in before if name not in seen or not same(seen[name], sent[name])]
            if not open_names or self._now() > deadline:
                return seen
            if seen:
                await asyncio.sleep(_READ_BACK_EVERY_S)
            fresh = await self.read_back(*open_names)
            if not fresh:
                return seen
            seen |= {name: value for name, value in fresh.items() if name not in seen or value != before[name]}

    def _note(self, name: str, value: Value, outcome: Outcome) -> None:
        if value is False and outcome is Outcome.ACCEPTED:
            self._on.discard(name)
            self._switched_at[name] = self._now()
        elif value is not False and outcome.may_have_acted:
            self.touched.add(name)
            if value is True:
                self._on.add(name)
                self._switched_at[name] = self._now()

    def _now(self) -> float:
        return self._context.clock.monotonic()

"""py1815's outstation session, with more kinds of event and with quirks. Only this module uses its private names."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from py1815.application import FunctionCode, ObjectHeader
from py1815.events import Event
from py1815.objects import AnalogPoint
from py1815.session import ReadProvider, Session, _Block, _Conversation

from mtkit.links.dnp3.app.codec import encode

logging.getLogger("py1815").addHandler(logging.NullHandler())  # else its warnings reach the user's terminal


@dataclass(frozen=True)
class Quirks:
    largest_fragment: int = 2048
    refuses_keep_alive: bool = False
    keeps_restart_bit: bool = False
    never_retries: bool = False  # it forgets an unsolicited response as soon as it is sent
    static_first: bool = False


@dataclass(frozen=True)
class Number(AnalogPoint):
    """An event that says which object it is sent as."""

    group: int = 0
    variation: int = 0


class QuirkySession(Session):
    def __init__(self, provider: ReadProvider, quirks: Quirks, **options: Any) -> None:
        disabled = [FunctionCode.WRITE] if quirks.keeps_restart_bit else []
        super().__init__(provider, max_response=quirks.largest_fragment, disabled_functions=disabled, **options)
        self._quirks = quirks

    def initiate(self) -> bytes:
        data = super().initiate()
        if self._quirks.never_retries and self._awaited is not None:
            self._confirm_unsolicited(self._awaited.sequence)
        return data

    def _fragment(self, conversation: _Conversation) -> tuple[bytes, list[Event], bool]:
        static = b"".join(conversation.static) if self._quirks.static_first else b""
        body, events, final = super()._fragment(conversation)
        if static and body.endswith(static):
            body = static + body.removesuffix(static)
        return body, events, final

    def _event_blocks(self, chosen: Sequence[tuple[Event, int]], headers: Sequence[ObjectHeader]) -> list[_Block]:
        """The library sends every analog event as one integer variation, and has no counter events."""

        def own_object(pair: tuple[Event, int]) -> tuple[int, int] | None:
            point, header = pair[0].point, headers[pair[1]]
            named = header.variation and header.event_class is None
            return (point.group, point.variation) if isinstance(point, Number) and not named else None

        blocks = []
        for own, run in groupby(chosen, own_object):
            if own is None:
                blocks += super()._event_blocks(list(run), headers)
            else:
                blocks.append(_Block(*own, [(event, position, _encoded(event)) for event, position in run]))
        return blocks


def _encoded(event: Event) -> bytes:
    point = event.point
    assert isinstance(point, Number)
    return encode(point.group, point.variation, point.value, point.flags, event.timestamp_ms)

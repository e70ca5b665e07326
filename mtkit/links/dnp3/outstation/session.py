"""py1815's outstation session, with more kinds of event and with quirks. Only this module uses its private names."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, takewhile
from typing import Any

from py1815.application import FunctionCode, ObjectHeader
from py1815.events import Event
from py1815.objects import AnalogPoint
from py1815.session import _MAX_FRAGMENTS, ReadProvider, Session, _Block, _Conversation

from mtkit.links.dnp3.app.codec import encode

logging.getLogger("py1815").addHandler(logging.NullHandler())  # else its warnings reach the user's terminal


@dataclass(frozen=True)
class Quirks:
    largest_fragment: int = 2048
    refuses_keep_alive: bool = False
    keeps_restart_bit: bool = False
    never_retries: bool = False  # it forgets an unsolicited response as soon as it is sent
    static_first: bool = False
    fills_fragments: bool = False  # whatever batches the events are of


@dataclass(frozen=True)
class Number(AnalogPoint):
    """An event that says which object it is sent as."""

    group: int = 0
    variation: int = 0
    batch: int | None = None  # the events of a batch share their fragment with nothing else


class QuirkySession(Session):
    def __init__(self, provider: ReadProvider, quirks: Quirks, **options: Any) -> None:
        disabled = [FunctionCode.WRITE] if quirks.keeps_restart_bit else []
        super().__init__(provider, max_response=quirks.largest_fragment, disabled_functions=disabled, **options)
        self._quirks = quirks
        self._batched = False  # the last events that were taken

    def initiate(self) -> bytes:
        data = super().initiate()
        if self._quirks.never_retries and self._awaited is not None:
            self._confirm_unsolicited(self._awaited.sequence)
        return data

    def _fragment(self, conversation: _Conversation) -> tuple[bytes, list[Event], bool]:
        static = b"".join(conversation.static) if self._quirks.static_first else b""
        if self._batched and conversation.fragments >= _MAX_FRAGMENTS:  # the library would end events and all here
            conversation.sending_static = True
        body, events, final = super()._fragment(conversation)
        if static and body.endswith(static):
            body = static + body.removesuffix(static)
        return body, events, final

    def _event_body(
        self, headers: Sequence[ObjectHeader], counts: list[int | None], budget: int
    ) -> tuple[bytes, list[Event], bool]:
        """Only as far as the oldest event's batch goes. `counts` is what each header may still take."""
        most = budget // self._smallest_event(headers) + 1
        held = [self._held(each, most if n is None else min(n, most)) for each, n in zip(headers, counts, strict=True)]
        events = sorted((event for own in held for event in own), key=lambda event: event.order)
        self._batched = not self._quirks.fills_fragments and any(_batch(event) is not None for event in events)
        if not self._batched:
            return super()._event_body(headers, counts, budget)
        leading = {id(event) for event in takewhile(lambda event: _batch(event) == _batch(events[0]), events)}
        body, sent, _ = super()._event_body(headers, [sum(id(e) in leading for e in own) for own in held], budget)
        taken = set(map(id, sent))
        for position, (count, own) in enumerate(zip(counts, held, strict=True)):
            counts[position] = None if count is None else count - sum(id(event) in taken for event in own)
        return body, sent, False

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


def _batch(event: Event) -> int | None:
    return event.point.batch if isinstance(event.point, Number) else None


def _encoded(event: Event) -> bytes:
    point = event.point
    assert isinstance(point, Number)
    return encode(point.group, point.variation, point.value, point.flags, event.timestamp_ms)

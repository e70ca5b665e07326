"""The private names of py1815 that the simulated outstation leans on."""

import inspect

import pytest
from py1815.session import Session, _Block, _Conversation

from mtkit.base.clock import Clock
from mtkit.links.dnp3.outstation.outstation import Outstation
from mtkit.links.dnp3.outstation.session import Quirks


@pytest.mark.parametrize(
    ("method", "count"),
    [
        (Session._event_blocks, 2),
        (Session._fragment, 1),
        (Session._confirm_unsolicited, 1),
        (Session._event_body, 3),
        (Session._held, 2),
        (Session._smallest_event, 1),
    ],
)
def test_the_private_methods_take_the_arguments_that_they_are_given(method, count):
    inspect.signature(method).bind("self", *range(count))


def test_the_private_data_is_still_there():
    assert list(inspect.signature(_Block).parameters)[:2] == ["group", "variation"]
    assert {"static", "fragments", "sending_static"} <= inspect.signature(_Conversation).parameters.keys()
    assert Outstation(10, 1, {}, print, Clock(), 1, Quirks()).session._awaited is None

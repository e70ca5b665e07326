"""What a response says, whether it came to our master or to someone else's."""

from collections.abc import Sequence

from py1815.application import RESPONSE_HEADER_SIZE, IIN2Bit, IINBit, Response
from py1815.control import CommandStatus

from mtkit.links.dnp3.app.codec import decode
from mtkit.links.dnp3.app.messages import Heard, Request
from mtkit.links.dnp3.app.objects import Item

LARGEST_FRAGMENT = 65_536  # far above the usual 2,048, so that an oversized one can be seen
REFUSALS = (IIN2Bit.FUNC_NOT_SUPPORTED, IIN2Bit.OBJECT_UNKNOWN, IIN2Bit.PARAM_ERROR)
_CLASS_BITS = {1: IINBit.CLASS_1_EVENTS, 2: IINBit.CLASS_2_EVENTS, 3: IINBit.CLASS_3_EVENTS}
_STATUS_NAMES = {status.value: status.name for status in CommandStatus}


def heard_of(
    address: int, request: Request | None, response: Response, *, repeated: bool, frame_size: int, unreset: bool
) -> Heard:
    return Heard(
        address,
        request,
        *decode(response.body),
        first=response.control.fir,
        final=response.control.fin,
        repeated=repeated,
        size=RESPONSE_HEADER_SIZE + len(response.body),
        frame_size=frame_size,
        restart=response.iin.is_set(IINBit.DEVICE_RESTART),
        waiting=tuple(number for number, bit in _CLASS_BITS.items() if response.iin.is_set(bit)),
        refusal=", ".join(bit.name for bit in REFUSALS if response.iin.is_set(bit)),
        overflow=response.iin.is_set(IIN2Bit.EVENT_BUFFER_OVERFLOW),
        unreset=unreset,
    )


def acceptance(sent: Item, echoes: Sequence[Item], refusal: str, problem: str) -> tuple[bool | None, str]:
    """An outstation answers with the command itself, whose last byte is then its status. None if that is unclear."""
    if not echoes and refusal:
        return False, refusal
    if len(echoes) != 1 or echoes[0].key != sent.key or echoes[0].group != sent.group or not echoes[0].raw:
        return None, problem or "no echo"
    if status := echoes[0].raw[-1]:
        return False, str(_STATUS_NAMES.get(status, status))
    return (True, "") if echoes[0].raw == sent.raw else (None, f"{echoes[0].raw.hex()} for {sent.raw.hex()}")

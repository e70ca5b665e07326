"""Operating one output, directly or after selecting it. Nothing here is ever sent twice."""

from py1815.application import FunctionCode, QualifierCode
from py1815.control import (
    AnalogOutput,
    CommandStatus,
    ControlError,
    ControlRelayOutputBlock,
    OperationType,
    encode_control,
)
from py1815.objects import indexed_block

from mtkit.links.dnp3.association import Answer
from mtkit.links.dnp3.layouts import COMMAND_GROUPS, Form, Key, Table
from mtkit.links.dnp3.master import Master
from mtkit.links.dnp3.objects import decode
from mtkit.links.interface import RefusedError, Value

_ANALOG_VARIATIONS = {Form.INT32: 1, Form.INT16: 2, Form.FLOAT32: 3, Form.FLOAT64: 4}
_STATUS_NAMES = {status.value: status.name for status in CommandStatus}


def command(key: Key, value: Value, form: Form) -> bytes:
    """The body of a request that latches a DO, or sets an AO in this form."""
    table, index = key
    variation = 1 if table is Table.DO else _ANALOG_VARIATIONS[form]
    latch = ControlRelayOutputBlock.build(OperationType.LATCH_ON if value else OperationType.LATCH_OFF)
    try:
        control = encode_control(latch if table is Table.DO else AnalogOutput(value, variation))
    except ControlError as error:
        raise RefusedError(str(error)) from None
    qualifier = QualifierCode.UINT16_COUNT_UINT16_INDEX
    return indexed_block(COMMAND_GROUPS[table], variation, [(index, control)], qualifier=qualifier)


def operate(master: Master, address: int, body: bytes, *, select_first: bool) -> None:
    """Raises RefusedError if the outstation says no, and LinkError if it says nothing clear."""
    if not select_first:
        _have_echoed(master, address, FunctionCode.DIRECT_OPERATE, body)
        return
    with master.turn(address):
        _have_echoed(master, address, FunctionCode.SELECT, body)
        _have_echoed(master, address, FunctionCode.OPERATE, body)


def _have_echoed(master: Master, address: int, function: FunctionCode, body: bytes) -> None:
    check_echo(master, address, function, body, master.request(address, function, body))


def check_echo(master: Master, address: int, function: FunctionCode, body: bytes, answer: Answer) -> None:
    """An outstation answers with the command itself, whose last byte is then its status."""
    echoes, (sent,) = answer.items, decode(body).items
    if not echoes and answer.refusal:
        raise RefusedError(f"{function.name}: {answer.refusal}")
    if len(echoes) != 1 or echoes[0].key != sent.key or echoes[0].group != sent.group or not echoes[0].raw:
        raise master.bad_answer(address, f"{function.name}: {answer.problem or 'no echo'}")
    if status := echoes[0].raw[-1]:
        raise RefusedError(f"{function.name}: {_STATUS_NAMES.get(status, status)}")
    if echoes[0].raw != sent.raw:
        raise master.bad_answer(address, f"{function.name}: {echoes[0].raw.hex()} for {sent.raw.hex()}")

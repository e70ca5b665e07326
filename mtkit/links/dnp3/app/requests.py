"""The function code and the objects of each request."""

from py1815.application import FunctionCode, QualifierCode, all_objects_header, class_header
from py1815.control import AnalogOutput, ControlError, ControlRelayOutputBlock, OperationType, encode_control
from py1815.objects import indexed_block

from mtkit.links.dnp3.app.messages import Ask, Mode, Request
from mtkit.links.dnp3.app.objects import COMMAND_GROUPS, STATIC_GROUPS, Form, Key, Table
from mtkit.links.interface import RefusedError, Value

RESTART_BIT = bytes([80, 1, 0, 7, 7])  # the header of index 7 of the internal indications
CONTROL_STEPS = {
    Mode.SELECT: (FunctionCode.SELECT, FunctionCode.OPERATE),
    Mode.DIRECT: (FunctionCode.DIRECT_OPERATE,),
    Mode.NO_ACK: (FunctionCode.DIRECT_OPERATE_NR,),
}
_FUNCTIONS = {
    Ask.POLL: FunctionCode.READ,
    Ask.INTEGRITY: FunctionCode.READ,
    Ask.KEEP_ALIVE: FunctionCode.READ,
    Ask.CLEAR_RESTART: FunctionCode.WRITE,
    Ask.DISABLE: FunctionCode.DISABLE_UNSOLICITED,
    Ask.ENABLE: FunctionCode.ENABLE_UNSOLICITED,
}
_BODIES = {Ask.KEEP_ALIVE: RESTART_BIT, Ask.CLEAR_RESTART: RESTART_BIT + bytes([0])}
_ANALOG_VARIATIONS = {Form.INT32: 1, Form.INT16: 2, Form.FLOAT32: 3, Form.FLOAT64: 4}


def function_and_body(request: Request) -> tuple[FunctionCode, bytes]:
    """Of anything but a control."""
    table = all_objects_header(STATIC_GROUPS[request.table], 0) if request.table else b""
    return _FUNCTIONS[request.ask], _BODIES.get(request.ask) or b"".join(map(class_header, request.classes)) + table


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

"""A trader's test script for a supplemental reserve, on libiec61850's client. It prints what it saw as JSON.

It calls the C library itself, because the Python binding's client deadlocks once reports flow.
"""

import ctypes
import json
import queue
import sys
import time
from ctypes import byref, c_bool, c_char_p, c_int, c_uint64, c_void_p

import pyiec61850.pyiec61850 as lib

C = ctypes.CDLL(lib._pyiec61850.__file__)
BID, RESOURCE = "ASG90001", "ASR00001"
REMOTE_CONTROL = 3


def call(name, returns, *arguments):
    function = getattr(C, name)
    function.restype = returns
    result = function(*(each.encode() if isinstance(each, str) else each for each in arguments))
    return c_void_p(result) if returns is c_void_p else result


class Client:
    def __init__(self, port):
        self._connection = call("IedConnection_create", c_void_p)
        self._handlers = []
        self._ask("connect", None, "127.0.0.1", port)

    def _ask(self, service, returns, *arguments):
        error = c_int()
        result = call(f"IedConnection_{service}", returns, self._connection, byref(error), *arguments)
        assert error.value == lib.IED_ERROR_OK, (service, arguments, error.value)
        return result

    def interrogate(self, block):
        """The report's time stamp in seconds, and each member's type."""
        reports = queue.Queue()

        def on_report(_, report):
            report = c_void_p(report)
            values = call("ClientReport_getDataSetValues", c_void_p, report)
            members = range(call("MmsValue_getArraySize", c_int, values))
            elements = [call("MmsValue_getElement", c_void_p, values, index) for index in members]
            stamped = call("ClientReport_hasTimestamp", c_bool, report)
            reports.put(
                {
                    "time": call("ClientReport_getTimestamp", c_uint64, report) / 1000 if stamped else None,
                    "types": [call("MmsValue_getTypeString", c_char_p, each).decode() for each in elements],
                }
            )

        settings = self._ask("getRCBValues", c_void_p, block, None)
        self._handlers.append(ctypes.CFUNCTYPE(None, c_void_p, c_void_p)(on_report))
        report_id = call("ClientReportControlBlock_getRptId", c_char_p, settings)
        call("IedConnection_installReportHandler", None, self._connection, block, report_id, self._handlers[-1], None)
        for setter, element in (("setRptEna", lib.RCB_ELEMENT_RPT_ENA), ("setGI", lib.RCB_ELEMENT_GI)):
            call(f"ClientReportControlBlock_{setter}", None, settings, True)
            self._ask("setRCBValues", None, settings, element, True)
        return reports.get(timeout=30)

    def operate(self, point, value):
        control = call("ControlObjectClient_create", c_void_p, f"{BID}/{point}", self._connection)
        assert control.value, point
        call("ControlObjectClient_setOrigin", None, control, None, REMOTE_CONTROL)
        data = call("MmsValue_newBoolean" if value is True else "MmsValue_newIntegerFromInt32", c_void_p, value)
        return call("ControlObjectClient_operate", c_bool, control, data, c_uint64(0))

    def command(self, parts, reply):
        """Whether every part was accepted, and the reply as it is straight afterwards."""
        accepted = all(self.operate(point, value) for point, value in parts.items())
        return [accepted, self._ask("readBooleanValue", c_bool, f"{BID}/{reply}.stVal", lib.IEC61850_FC_ST)]


def main():
    client, now = Client(int(sys.argv[1])), int(time.time())
    start = {"SUPGGIO01.AnOut2": now, "SUPGGIO02.AnOut2": now + 600, "SUPGGIO03.AnOut1": 10, "SUPGAPC02.SPCSO1": True}
    seen = {
        "bid": client.interrogate(f"{BID}/LLN0.RP.urcb0101"),
        "resource": client.interrogate(f"{RESOURCE}/LLN0.RP.urcb0501"),
        "replies": client.interrogate(f"{BID}/LLN0.RP.diurcb0401"),
        "notice": client.operate("SUPGAPC01.SPCSO1", True),
        "start": client.command(start, "SUPGGIO03.Ind1"),
        "end": client.command({"SUPGGIO04.AnOut2": now, "SUPGAPC03.SPCSO1": True}, "SUPGGIO04.Ind1"),
    }
    print(json.dumps(seen))


if __name__ == "__main__":
    main()

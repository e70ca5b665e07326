"""A platform's client on libiec61850: it lists names but asks for no types, subscribes, commands, and listens.

python -m tests.peers.libiec61850_platform PORT SECONDS CONTROLS, where the last is JSON: [[object, value], ...]
"""

import json
import sys
import time
from ctypes import byref, c_bool, c_char_p, c_int, c_uint64, c_void_p

import pyiec61850.pyiec61850 as lib

from tests.peers.libiec61850_client import Client, call

PASSWORD = "open-sesame-4711"
STATION_CONTROL = 2


def strings(linked):
    while (linked := call("LinkedList_getNext", c_void_p, linked)).value:
        yield call("LinkedList_getData", c_char_p, linked).decode()


class Platform(Client):
    def __init__(self, port):
        # When the answer comes at once, the library may go on thinking that it is still connecting.
        assert any(self._connect(port) for _ in range(10))
        self.devices = list(strings(self._ask("getLogicalDeviceList", c_void_p)))

    def _connect(self, port):
        self._connection = call("IedConnection_create", c_void_p)
        mms = call("IedConnection_getMmsConnection", c_void_p, self._connection)
        secret = call("AcseAuthenticationParameter_create", c_void_p)
        call("AcseAuthenticationParameter_setAuthMechanism", None, secret, lib.ACSE_AUTH_PASSWORD)
        call("AcseAuthenticationParameter_setPassword", None, secret, PASSWORD)
        parameters = call("MmsConnection_getIsoConnectionParameters", c_void_p, mms)
        call("IsoConnectionParameters_setAcseAuthenticationParameter", None, parameters, secret)
        self._ask("connect", None, "127.0.0.1", port)
        error = c_int()
        call("IedConnection_getLogicalDeviceList", c_void_p, self._connection, byref(error))
        if error.value != lib.IED_ERROR_OK:
            call("IedConnection_destroy", None, self._connection)
        return error.value == lib.IED_ERROR_OK

    def subscribe(self):
        for device in self.devices:
            for kind, constraint in ((lib.ACSI_CLASS_URCB, "RP"), (lib.ACSI_CLASS_BRCB, "BR")):
                for block in strings(self._ask("getLogicalNodeDirectory", c_void_p, f"{device}/LLN0", kind)):
                    settings = self._ask("getRCBValues", c_void_p, f"{device}/LLN0.{constraint}.{block}", None)
                    data_set = call("ClientReportControlBlock_getDataSetReference", c_char_p, settings).decode()
                    self._ask("getDataSetDirectory", c_void_p, data_set.replace("$", "."), None)
                    for setter, element in (("setRptEna", lib.RCB_ELEMENT_RPT_ENA), ("setGI", lib.RCB_ELEMENT_GI)):
                        call(f"ClientReportControlBlock_{setter}", None, settings, True)
                        self._ask("setRCBValues", None, settings, element, True)

    def operate(self, reference, value):
        control = call("ControlObjectClient_create", c_void_p, reference, self._connection)
        assert control.value, reference
        call("ControlObjectClient_setOrigin", None, control, None, STATION_CONTROL)
        binary = isinstance(value, bool)
        data = call("MmsValue_newBoolean" if binary else "MmsValue_newIntegerFromInt32", c_void_p, value)
        shown, constraint = ("stVal", lib.IEC61850_FC_ST) if binary else ("mxVal", lib.IEC61850_FC_MX)
        self._ask("readObject", c_void_p, f"{reference}.{shown}", constraint)
        model = call("ControlObjectClient_getControlModel", c_int, control)
        if model == lib.CONTROL_MODEL_SBO_NORMAL:
            call("ControlObjectClient_select", c_bool, control)
        elif model == lib.CONTROL_MODEL_SBO_ENHANCED:
            call("ControlObjectClient_selectWithValue", c_bool, control, data)
        call("ControlObjectClient_operate", c_bool, control, data, c_uint64(0))
        time.sleep(0.05)
        self._ask("readObject", c_void_p, f"{reference}.{shown}", constraint)


def main(port, seconds, controls):
    end, platform = time.monotonic() + float(seconds), Platform(int(port))
    platform.subscribe()
    time.sleep(1.5)
    for reference, value in json.loads(controls):
        platform.operate(reference, value)
    time.sleep(max(end - time.monotonic(), 0))
    platform._ask("release", None)


if __name__ == "__main__":
    main(*sys.argv[1:])

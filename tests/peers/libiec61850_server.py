"""An IEC 61850 server on libiec61850, with its model built at run time."""

import ctypes
import time
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pyiec61850.pyiec61850 as lib

DIRECT_NORMAL = lib.CDC_CTL_MODEL_DIRECT_NORMAL
SELECT_NORMAL = lib.CDC_CTL_MODEL_SBO_NORMAL | lib.CDC_CTL_MODEL_HAS_CANCEL
SELECT_ENHANCED = lib.CDC_CTL_MODEL_SBO_ENHANCED | lib.CDC_CTL_MODEL_HAS_CANCEL

PHASES = ("phsA", "phsB", "phsC")
REPORT_TRIGGERS = lib.TRG_OPT_DATA_CHANGED | lib.TRG_OPT_GI
REPORT_FIELDS = lib.RPT_OPT_SEQ_NUM | lib.RPT_OPT_TIME_STAMP | lib.RPT_OPT_DATA_SET | lib.RPT_OPT_CONF_REV
NO_OPTIONS = 0
NOT_AN_ARRAY = 0
NO_INDEX = -1
POLL_MS = 30

UPDATERS = {
    lib.IEC61850_BOOLEAN: lib.IedServer_updateBooleanAttributeValue,
    lib.IEC61850_INT32: lib.IedServer_updateInt32AttributeValue,
    lib.IEC61850_INT64: lib.IedServer_updateInt64AttributeValue,
    lib.IEC61850_FLOAT32: lib.IedServer_updateFloatAttributeValue,
}


@dataclass(frozen=True, eq=False)
class Point:
    """A data object, such as `SUPMMXU01.TotW`, and the leaf that holds its value, such as `mag.i`."""

    name: str
    constraint: str
    leaf: str
    node: object

    def attribute(self, path):
        return lib.toDataAttribute(lib.ModelNode_getChild(lib.toModelNode(self.node), path))

    def data_set_member(self, whole_object):
        logical_node, data_object = self.name.split(".", 1)
        path = data_object if whole_object else f"{data_object}.{self.leaf}"
        return f"{logical_node}.{self.constraint}.{path}".replace(".", "$")


def _add_attribute(parent, name, kind, trigger=0):
    lib.DataAttribute_create(name, parent, kind, lib.IEC61850_FC_MX, trigger, NOT_AN_ARRAY, 0)
    # The binding cannot cast an attribute to a model node, which its children need as their parent.
    return lib.ModelNode_getChild(parent, name)


class Device:
    """A logical device. Its logical nodes come into being with their first point."""

    def __init__(self, model, name):
        self._device = lib.LogicalDevice_create(name, model)
        self._logical_nodes = {}
        self._lln0 = self._logical_node("LLN0")
        lib.CDC_LPL_create("NamPlt", lib.toModelNode(self._lln0), NO_OPTIONS)
        lib.CDC_DPL_create("PhyNam", lib.toModelNode(self._logical_node("LPHD1")), NO_OPTIONS)

    def _logical_node(self, name):
        if name not in self._logical_nodes:
            self._logical_nodes[name] = lib.LogicalNode_create(name, self._device)
            lib.CDC_ENS_create("Beh", lib.toModelNode(self._logical_nodes[name]), NO_OPTIONS)
        return self._logical_nodes[name]

    def _create(self, factory, name, *arguments):
        logical_node, data_object = name.split(".")
        return factory(data_object, lib.toModelNode(self._logical_node(logical_node)), *arguments)

    def flag(self, name):
        return Point(name, "ST", "stVal", self._create(lib.CDC_SPS_create, name, NO_OPTIONS))

    def number(self, name):
        return Point(name, "ST", "stVal", self._create(lib.CDC_INS_create, name, NO_OPTIONS))

    def counter(self, name):
        return Point(name, "ST", "actVal", self._create(lib.CDC_BCR_create, name, NO_OPTIONS))

    def analog(self, name, integer=True):
        node = self._create(lib.CDC_MV_create, name, NO_OPTIONS, integer)
        return Point(name, "MX", "mag.i" if integer else "mag.f", node)

    def three_phase(self, name):
        # The library's own WYE holds floats only.
        wye = lib.toModelNode(self._create(lib.DataObject_create, name, NOT_AN_ARRAY))
        points = []
        for phase in PHASES:
            data_object = lib.DataObject_create(phase, wye, NOT_AN_ARRAY)
            node = lib.toModelNode(data_object)
            vector = _add_attribute(node, "cVal", lib.IEC61850_CONSTRUCTED, lib.TRG_OPT_DATA_CHANGED)
            magnitude = _add_attribute(vector, "mag", lib.IEC61850_CONSTRUCTED, lib.TRG_OPT_DATA_CHANGED)
            _add_attribute(magnitude, "i", lib.IEC61850_INT32, lib.TRG_OPT_DATA_CHANGED)
            _add_attribute(node, "q", lib.IEC61850_QUALITY, lib.TRG_OPT_QUALITY_CHANGED)
            _add_attribute(node, "t", lib.IEC61850_TIMESTAMP)
            points.append(Point(f"{name}.{phase}", "MX", "cVal.mag.i", data_object))
        return points

    def binary_output(self, name, control_model):
        return Point(name, "ST", "stVal", self._create(lib.CDC_SPC_create, name, NO_OPTIONS, control_model))

    def analog_output(self, name, control_model):
        return Point(name, "MX", "mxVal.i", self._create(lib.CDC_APC_create, name, NO_OPTIONS, control_model, True))

    def report(self, block, data_set, points: Iterable[Point], *, whole_objects, reason_codes, buffered=False):
        members = lib.DataSet_create(data_set, self._lln0)
        for point in points:
            lib.DataSetEntry_create(members, point.data_set_member(whole_objects), NO_INDEX, None)
        fields = REPORT_FIELDS | (lib.RPT_OPT_REASON_FOR_INCLUSION if reason_codes else 0)
        revision, buffer_ms, integrity_ms = 1, 0, 0
        lib.ReportControlBlock_create(
            block, self._lln0, None, buffered, data_set, revision, REPORT_TRIGGERS, fields, buffer_ms, integrity_ms
        )


class Model:
    def __init__(self, ied_name):
        self.handle = lib.IedModel_create(ied_name)

    def device(self, name):
        return Device(self.handle, name)


class _ControlHandler(lib.ControlHandlerForPython):
    """Only queues the control, because the library may hold the model's lock while it calls."""

    def __init__(self, point, queue, failing, delay_s):
        super().__init__()
        self._point = point
        self._queue = queue
        self._failing = failing
        self._delay_s = delay_s

    def trigger(self):
        time.sleep(self._delay_s)
        if self._failing:  # under enhanced security, that is a negative CommandTermination
            self._libiec61850_control_handler_result = lib.CONTROL_RESULT_FAILED
            return
        value = self._libiec61850_mms_value
        if lib.MmsValue_getType(value) == lib.MMS_BOOLEAN:
            self._queue.append((self._point, lib.MmsValue_getBoolean(value)))
        else:
            self._queue.append((self._point, lib.MmsValue_toInt32(lib.MmsValue_getElement(value, 0))))
        self._libiec61850_control_handler_result = lib.CONTROL_RESULT_OK


class Server:
    """Serves a finished model on loopback. It has no thread: call `poll` all the time."""

    def __init__(self, model: Model, outputs: Iterable[Point], failing=(), delay_s=0):
        self._delay_s = delay_s
        self._server = lib.IedServer_create(model.handle)
        self._controls = deque()
        # The library keeps bare pointers to these.
        self._subscriptions = [self._subscribe(point, point in failing) for point in outputs]

    def _subscribe(self, point, failing):
        # The subscriber frees its handler, so Python must not.
        handler = _ControlHandler(point, self._controls, failing, self._delay_s).__disown__()
        subscriber = lib.ControlSubscriberForPython()
        subscriber.setIedServer(self._server)
        subscriber.setControlObject(point.node)
        subscriber.setControlHandler(handler)
        subscriber.subscribe()
        return subscriber

    def want_password(self):
        """The binding takes no Python function here, so this goes to the C library."""
        c = ctypes.CDLL(lib._pyiec61850.__file__)

        def admits(_, parameter, *__):
            return c.AcseAuthenticationParameter_getAuthMechanism(ctypes.c_void_p(parameter)) == lib.ACSE_AUTH_PASSWORD

        self._authenticator = ctypes.CFUNCTYPE(ctypes.c_bool, *[ctypes.c_void_p] * 4)(admits)
        c.IedServer_setAuthenticator(ctypes.c_void_p(int(self._server)), self._authenticator, None)

    def listen(self, port):
        lib.IedServer_setLocalIpAddress(self._server, "127.0.0.1")
        lib.IedServer_startThreadless(self._server, port)
        if not lib.IedServer_isRunning(self._server):
            raise SystemExit(f"cannot listen on 127.0.0.1:{port}")

    def poll(self):
        """Serve the clients for a moment, and yield each control that arrived as (point, value)."""
        lib.IedServer_waitReady(self._server, POLL_MS)
        lib.IedServer_processIncomingData(self._server)
        lib.IedServer_performPeriodicTasks(self._server)
        while self._controls:
            yield self._controls.popleft()

    def update(self, values: Mapping[Point, float], unix_time):
        """Change the points together, so that each data set's changes leave in one report."""
        lib.IedServer_lockDataModel(self._server)
        for point, value in values.items():
            lib.IedServer_updateUTCTimeAttributeValue(self._server, point.attribute("t"), round(unix_time * 1000))
            leaf = point.attribute(point.leaf)
            UPDATERS[lib.DataAttribute_getType(leaf)](self._server, leaf, value)
        lib.IedServer_unlockDataModel(self._server)

    def close(self):
        lib.IedServer_stopThreadless(self._server)

"""Writing the SCL of a server that has just the given points."""

import re
import xml.etree.ElementTree as ET
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from mtkit.links.interface import DataType, Kind, Place, Point

_BASIC_TYPES = {DataType.INT32: "INT32", DataType.INT64: "INT64", DataType.FLOAT: "FLOAT32"}
_SUB_OBJECT = re.compile(r"phs[ABC]|neut")
_NODE_NAME = re.compile(r"(.*)([A-Z]{4})(\d*)")
_DIRECT, _SELECT_FIRST = "1", "4"  # ctlModel: direct with normal security, select before operate with enhanced
_BLOCK_INSTANCES = "1"


@dataclass(frozen=True)
class Layout:
    """A point's usual address, taken apart."""

    device: str
    node: str
    objects: tuple[str, ...]  # the data object, and its sub-object if it has one
    attribute: tuple[str, ...]  # the value, or an output's read-back
    basic_type: str

    @classmethod
    def of(cls, point: Point) -> "Layout":
        node, data_object, *rest = point.addresses[0].split(".")
        objects = (data_object, rest.pop(0)) if rest and _SUB_OBJECT.fullmatch(rest[0]) else (data_object,)
        basic_type = _BASIC_TYPES.get(point.type, "BOOLEAN")
        if point.is_output:
            rest = ["stVal"] if basic_type == "BOOLEAN" else ["mxVal", "f" if point.type is DataType.FLOAT else "i"]
        return cls(point.place.devices[0], node, objects, tuple(rest), basic_type)

    @property
    def constraint(self) -> str:
        return "MX" if len(self.attribute) > 1 else "ST"

    def item(self, *attribute: str) -> str:
        return "$".join([self.node, self.constraint, *self.objects, *attribute])


def write_scl(points: Iterable[Point], *, select_first: bool) -> bytes:
    root = ET.Element("SCL", xmlns="http://www.iec.ch/61850/2003/SCL", version="2007", revision="B")
    access_point = ET.SubElement(ET.SubElement(root, "IED", name="SIM"), "AccessPoint", name="AP1")
    server = ET.SubElement(access_point, "Server")
    types = _Types(ET.SubElement(root, "DataTypeTemplates"), _SELECT_FIRST if select_first else _DIRECT)
    by_device: dict[str, list[Point]] = defaultdict(list)
    for point in points:
        by_device[point.place.devices[0]].append(point)
    for name, own_points in by_device.items():
        _add_device(ET.SubElement(server, "LDevice", inst=name, ldName=name), own_points, types)
    scl: bytes = ET.tostring(root, encoding="utf-8")
    return scl


def _add_device(device: ET.Element, points: list[Point], types: "_Types") -> None:
    zero = ET.SubElement(device, "LN0", lnClass="LLN0", inst="", lnType=types.node([]))
    nodes: dict[str, list[Point]] = defaultdict(list)
    data_sets: dict[Place, list[Point]] = defaultdict(list)
    for point in points:
        layout = Layout.of(point)
        nodes[layout.node].append(point)
        if not point.is_output:
            data_sets[point.place].append(point)
    for name, own_points in nodes.items():
        prefix, node_class, instance = _node_parts(name)
        ET.SubElement(device, "LN", prefix=prefix, lnClass=node_class, inst=instance, lnType=types.node(own_points))
    for place, members in data_sets.items():
        _add_report(zero, place, members)


def _add_report(zero: ET.Element, place: Place, points: list[Point]) -> None:
    """Of attributes, as traders' are. The readings' qualities come last, where they move no value from its place."""
    data_set = ET.SubElement(zero, "DataSet", name=place.data_set)
    values = [(layout, ".".join(layout.attribute)) for layout in map(Layout.of, points)]
    qualities = [(Layout.of(point), "q") for point in points if point.kind is Kind.AI]
    for member, attribute in values + qualities:
        prefix, node_class, instance = _node_parts(member.node)
        names = {"ldInst": member.device, "prefix": prefix, "lnClass": node_class, "lnInst": instance}
        ET.SubElement(data_set, "FCDA", names, doName=".".join(member.objects), daName=attribute, fc=member.constraint)
    block = ET.SubElement(zero, "ReportControl", name=place.block, datSet=place.data_set, confRev="1")
    ET.SubElement(block, "TrgOps", dchg="true", qchg="true", gi="true")
    ET.SubElement(block, "OptFields", seqNum="true", timeStamp="true", reasonCode="true", dataSet="true")
    ET.SubElement(block, "RptEnabled", max=_BLOCK_INSTANCES)


def _node_parts(name: str) -> tuple[str, str, str]:
    match = _NODE_NAME.fullmatch(name)
    return (match[1], match[2], match[3]) if match else ("", name, "")


class _Types:
    """The DataTypeTemplates section. Equal types are written once."""

    def __init__(self, section: ET.Element, control_model: str) -> None:
        self._section, self._control_model = section, control_model
        self._ids: dict[bytes, str] = {}
        self._nodes: dict[tuple[object, ...], str] = {}

    def node(self, points: list[Point]) -> str:
        shape = tuple((point.addresses[0].partition(".")[2], point.type, point.is_output) for point in points)
        if shape not in self._nodes:
            self._nodes[shape] = self._new_node(points)
        return self._nodes[shape]

    def _new_node(self, points: list[Point]) -> str:
        objects: dict[str, list[Point]] = defaultdict(list)
        for point in points:
            objects[Layout.of(point).objects[0]].append(point)
        children = [ET.Element("DO", name=name, type=self._object(own)) for name, own in objects.items()]
        return self._define("LNodeType", children)

    def _object(self, points: list[Point]) -> str:
        if len(Layout.of(points[0]).objects) == 1:
            return self._simple_object(points[0])
        phases = [ET.Element("SDO", name=Layout.of(each).objects[1], type=self._simple_object(each)) for each in points]
        return self._define("DOType", phases)

    def _simple_object(self, point: Point) -> str:
        layout = Layout.of(point)
        attributes = [
            self._attribute("DA", layout.attribute, layout.basic_type, fc=layout.constraint, dchg="true"),
            ET.Element("DA", name="q", bType="Quality", fc=layout.constraint, qchg="true"),
        ]
        if point.is_output:
            command = self._command(layout)
            services = ("Oper", "SBOw") if self._control_model == _SELECT_FIRST else ("Oper",)
            attributes += [ET.Element("DA", name=name, bType="Struct", type=command, fc="CO") for name in services]
            attributes.append(ET.Element("DA", name="ctlModel", bType="Enum", fc="CF"))
            ET.SubElement(attributes[-1], "Val").text = self._control_model
        return self._define("DOType", attributes)

    def _command(self, layout: Layout) -> str:
        origin = [ET.Element("BDA", name="orCat", bType="Enum"), ET.Element("BDA", name="orIdent", bType="Octet64")]
        rest = {"ctlNum": "INT8U", "T": "Timestamp", "Test": "BOOLEAN", "Check": "Check"}
        parts = [
            self._attribute("BDA", ("ctlVal", *layout.attribute[1:]), layout.basic_type),
            ET.Element("BDA", name="origin", bType="Struct", type=self._define("DAType", origin)),
            *(ET.Element("BDA", name=name, bType=basic_type) for name, basic_type in rest.items()),
        ]
        return self._define("DAType", parts)

    def _attribute(self, tag: str, path: tuple[str, ...], basic_type: str, **more: str) -> ET.Element:
        if len(path) == 1:
            return ET.Element(tag, more, name=path[0], bType=basic_type)
        inner = self._define("DAType", [self._attribute("BDA", path[1:], basic_type)])
        return ET.Element(tag, more, name=path[0], bType="Struct", type=inner)

    def _define(self, tag: str, children: list[ET.Element]) -> str:
        element = ET.Element(tag)
        element.extend(children)
        content = ET.tostring(element)
        if content not in self._ids:
            self._ids[content] = f"{tag}{len(self._ids)}"
            element.set("id", self._ids[content])
            self._section.append(element)
        return self._ids[content]

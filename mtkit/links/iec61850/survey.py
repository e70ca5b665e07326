"""A first look at a model, from an SCL file or a running server, for writing a site file."""

import re
import xml.etree.ElementTree as ET
from dataclasses import dataclass, field
from pathlib import Path

from open61850.data import IntData, UIntData
from open61850.mms import OBJECT_CLASS_DOMAIN, OBJECT_CLASS_NAMED_VARIABLE, ObjectName

from mtkit.base.catalog import Wording
from mtkit.base.decoding import read_text
from mtkit.base.errors import InputError
from mtkit.links.iec61850.session import associate, explained
from mtkit.links.tcp import Peer

say = Wording(__file__)

_SCL_LIMIT_MB = 200
_MOST_LEVELS = 64
_MOST_ELEMENTS = 5_000_000
_FED_AT_ONCE = 2**20
_INTEGER = re.compile(r"\d{1,20}")


@dataclass
class Survey:
    host: str | None = None
    nodes: dict[str, list[str]] = field(default_factory=dict)  # logical device -> its logical nodes
    integers: dict[str, dict[str, int]] = field(default_factory=dict)  # logical device -> "LN.IntIn1" -> its value


def survey_server(peer: Peer) -> Survey:
    """Reads only, and takes no report block."""
    survey = Survey(peer.host)
    with associate(peer, lambda _: None, lambda: None) as client, explained(peer):
        for domain in client.get_name_list(OBJECT_CLASS_DOMAIN):
            names = client.get_name_list(OBJECT_CLASS_NAMED_VARIABLE, domain)
            survey.nodes[domain] = [name for name in names if "$" not in name]
            wanted = [name for name in names if "$ST$IntIn" in name and name.endswith("$stVal")]
            values = client.read_many([ObjectName(name, domain) for name in wanted]) if wanted else []
            survey.integers[domain] = {
                ".".join(name.split("$")[0:3:2]): data.value
                for name, data in zip(wanted, values, strict=True)
                if isinstance(data, IntData | UIntData)
            }
    return survey


def read_scl(path: Path) -> ET.Element:
    root = _parsed(read_text(path, limit_mb=_SCL_LIMIT_MB).lstrip(), path)
    if root.tag.rpartition("}")[2] != "SCL":
        raise InputError(say("not_scl"), path)
    return root


def survey_file(path: Path) -> Survey:
    root = read_scl(path)
    survey = Survey((root.findtext(".//{*}ConnectedAP/{*}Address/{*}P[@type='IP']") or "").strip() or None)
    for ied in root.iterfind("{*}IED"):
        for device in ied.iterfind(".//{*}LDevice"):
            domain = device.get("ldName") or ied.get("name", "") + device.get("inst", "")
            nodes = {_node_name(node): node for node in device.iterfind("{*}LN")}
            survey.nodes[domain] = list(nodes)
            survey.integers[domain] = {
                f"{name}.{instance.get('name')}": int(value)
                for name, node in nodes.items()
                for instance in node.iterfind("{*}DOI")
                if _INTEGER.fullmatch(value := (instance.findtext("{*}DAI[@name='stVal']/{*}Val") or "").strip())
            }
    return survey


def _parsed(text: str, path: Path) -> ET.Element:
    if "<!ENTITY" in text or "<!ATTLIST" in text:  # either lets a few bytes expand without end
        raise InputError(say("entities"), path)
    parser = ET.XMLParser(target=_BoundedTree(path))
    try:
        for start in range(0, len(text), _FED_AT_ONCE):  # the parser finishes a piece even after a refusal
            parser.feed(text[start : start + _FED_AT_ONCE])
        return parser.close()
    except ET.ParseError as error:
        raise InputError(say("not_xml"), path, error.position[0]) from None


class _BoundedTree(ET.TreeBuilder):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        self._levels = self._elements = 0

    def start(self, tag: str, attributes: dict[str, str], /) -> ET.Element:
        self._levels += 1
        self._elements += 1
        if self._levels > _MOST_LEVELS:
            raise InputError(say("too_deep", limit=_MOST_LEVELS), self._path)
        if self._elements > _MOST_ELEMENTS:
            raise InputError(say("too_many", limit=_MOST_ELEMENTS), self._path)
        return super().start(tag, attributes)

    def end(self, tag: str, /) -> ET.Element:
        self._levels -= 1
        return super().end(tag)


def _node_name(node: ET.Element) -> str:
    return "".join(node.get(part, "") for part in ("prefix", "lnClass", "inst"))

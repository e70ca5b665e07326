"""What a capture lacks, from a CID file or an earlier run. This is where the SCL reader's private name is used."""

from pathlib import Path

from open61850.data import IntData, VisibleStringData
from open61850.mms import ObjectName
from open61850.mms.types import PrimitiveType
from open61850.server.model import Node, _SclBuilder

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.links.iec61850.browse import Leaf
from mtkit.links.iec61850.overheard.model import Model, name_of
from mtkit.links.iec61850.overheard.shapes import BLOCK_ATTRIBUTES
from mtkit.links.iec61850.survey import read_scl
from mtkit.links.interface import Inventory

say = Wording(__file__)


def from_cid(model: Model, path: Path) -> None:
    root = read_scl(path)
    names = [ied.get("name") for ied in root.iterfind("{*}IED") if ied.find(".//{*}LDevice") is not None]
    if not names:
        raise InputError(say("no_server"), path)
    try:
        for ied in (_SclBuilder(root).build(name, None) for name in names):
            for domain, nodes in ied.logical_devices.items():
                for node in nodes.values():
                    _take_node(model, domain, node)
            for name, members in ied.data_sets.items():
                model.list_members(str(name), members, heard=False)
    except (ValueError, LookupError, OverflowError, RecursionError) as error:
        raise InputError(say("unusable", reason=error), path) from None


def _take_node(model: Model, domain: str, node: Node) -> None:
    model.describe(ObjectName(node.name, domain), node.mms_type)
    for leaf in node.leaves():
        if leaf.name == "ctlModel" and isinstance(leaf.value, IntData) and leaf.value.value:  # 0 where it gives none
            model.see(ObjectName(leaf.item, domain), leaf.value)
        elif leaf.fc in BLOCK_ATTRIBUTES and isinstance(leaf.value, VisibleStringData):
            block = model.block(ObjectName(leaf.item.rpartition("$")[0], domain))
            if leaf.name == "RptID":
                block.report_id = leaf.value.value
            else:
                block.data_set = leaf.value.value


def from_run(model: Model, inventory: Inventory) -> None:
    for source in inventory.sources:
        try:
            data_set, members = str(name_of(source["data_set"])), source["members"]
            model.list_members(data_set, [name_of(each) if each else None for each in members], heard=False)
            block = model.block(name_of(source["block"]))
            block.report_id, block.data_set = str(source["report_id"]), data_set
            for name, (kind, size, *path) in source["leaves"].items():
                model.add(Leaf(name_of(name), PrimitiveType(str(kind), size and int(size)), tuple(map(int, path))))
        except (LookupError, ValueError, TypeError, AttributeError):  # an older run recorded no members
            continue

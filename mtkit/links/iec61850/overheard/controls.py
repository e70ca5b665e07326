"""One client's controls, from the select to the last answer."""

import math
from collections import Counter
from dataclasses import dataclass, field

from open61850.data import BoolData, FloatData, IntData, StructureData, UIntData
from open61850.mms import InformationReport, ObjectName
from open61850.mms.control import CTL_MODEL_DIRECT_ENHANCED, CTL_MODEL_SBO_ENHANCED, LastApplError

from mtkit.links.captures.points import Write
from mtkit.links.iec61850.overheard.model import name_of
from mtkit.links.iec61850.overheard.subjects import Subjects
from mtkit.links.interface import Value

_MOST_OPEN = 1000
_ENHANCED = (CTL_MODEL_DIRECT_ENHANCED, CTL_MODEL_SBO_ENHANCED)


@dataclass
class Habits:
    """What the client's writes show, for learning."""

    categories: Counter[int] = field(default_factory=Counter)  # of the originator
    strays: dict[ObjectName, Value] = field(default_factory=dict)  # written, and no point of the profile


class Controls:
    def __init__(self, subjects: Subjects, habits: Habits) -> None:
        self._subjects, self._habits = subjects, habits
        self._model, self._sink = subjects.model, subjects.sink
        self._ending: dict[ObjectName, Write] = {}  # accepted, with a CommandTermination to come
        self._reason = ""  # a LastApplError comes just before the refusal that it explains

    def begin(self, name: ObjectName, data: object) -> Write | None:
        target, value = _object_of(name), _number(data)
        if value is None:
            return None
        if target in self._ending:
            self._sink.written(self._ending.pop(target), None, "")
        address = address_of(target)
        self._model.domain(name.domain)
        subjects = self._subjects.at([name.domain])
        for subject in subjects:
            if point := subject.output_at(target):
                write = Write(subject.name, point.name, address, point.from_wire(value))
                break
        else:
            write = Write(subjects[0].name if subjects else None, None, address, value)
            if len(self._habits.strays) < _MOST_OPEN:
                self._habits.strays[target] = value
        self._note_originator(data)
        self._sink.writing(write)
        return write

    def answer(self, name: ObjectName, data: object, write: Write | None, refusal: str | None) -> None:
        target, reason, self._reason = _object_of(name), self._reason, ""
        if name.item.endswith("$SBOw"):
            if refusal is None:
                self._model.control_models.setdefault(target, CTL_MODEL_SBO_ENHANCED)
                return
            write = self.begin(name, data)  # the command ends here, and it was the endpoint that ended it
        if write is None:
            return
        if refusal is not None:
            self._sink.written(write, False, reason or refusal)
            return
        self._model.see(name, data)
        for subject in self._subjects.at([name.domain]):
            subject.attach()
        if self._model.control_models.get(target) in _ENHANCED and len(self._ending) < _MOST_OPEN:
            self._ending[target] = write
        else:
            self._sink.written(write, True, "")

    def notified(self, message: InformationReport) -> None:
        """A CommandTermination, a LastApplError, or the two in one."""
        reason = ""
        for name, data in zip(message.variables, message.results, strict=False):
            if name.item == "LastApplError" and isinstance(data, StructureData):
                error = LastApplError.from_data(data)
                reason = self._reason = str(error)
                if write := self._ending.pop(_object_of(name_of(error.control_object)), None):
                    self._sink.written(write, False, reason)
            elif name.item.endswith("$Oper"):
                self._reason, target = "", _object_of(name)
                if self._model.control_models.get(target) not in _ENHANCED:
                    self._model.set_control_model(target, CTL_MODEL_DIRECT_ENHANCED)
                if write := self._ending.pop(target, None):
                    self._sink.written(write, not reason, reason)

    def close(self) -> None:
        for write in self._ending.values():
            self._sink.written(write, None, "")
        self._ending.clear()

    def _note_originator(self, data: object) -> None:
        parts = data.members[1:] if isinstance(data, StructureData) else []
        origin = next((part.members for part in parts if isinstance(part, StructureData)), [])
        if origin and isinstance(origin[0], IntData) and 0 <= origin[0].value <= 8:
            self._habits.categories[origin[0].value] += 1


def address_of(name: ObjectName) -> str:
    node, *rest = name.item.split("$")
    return f"{name.domain}/" + ".".join([node, *rest[1:]])


def _object_of(name: ObjectName) -> ObjectName:
    return ObjectName(name.item.partition("$Oper")[0].partition("$SBO")[0], name.domain)


def _number(data: object) -> Value | None:
    """ctlVal comes first in an Oper, and `i` in an AnalogueValue."""
    while isinstance(data, StructureData) and data.members:
        data = data.members[0]
    is_number = isinstance(data, BoolData | IntData | UIntData | FloatData) and abs(data.value) < math.ldexp(1, 128)
    return data.value if is_number else None  # type: ignore[attr-defined]

"""One MMS association: each request is paired with its answer, and handed to whatever it concerns."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass, field

from open61850 import ber
from open61850.data import BoolData, IECData, decode_data_sequence
from open61850.mms import DataAccessError, InformationReport, MmsError, ObjectName, is_report, pdu
from open61850.mms.types import get_variable_access_attributes_response

from mtkit.base.taps import Tap
from mtkit.links.captures.points import Write
from mtkit.links.captures.streams import Follower
from mtkit.links.iec61850.overheard.controls import Controls, Habits
from mtkit.links.iec61850.overheard.feeds import Feeds
from mtkit.links.iec61850.overheard.framing import Framer
from mtkit.links.iec61850.overheard.model import Block
from mtkit.links.iec61850.overheard.reports import read_report
from mtkit.links.iec61850.overheard.shapes import BLOCK_ATTRIBUTES
from mtkit.links.iec61850.overheard.subjects import Subjects

_UNDECODABLE = (MmsError, ValueError, LookupError, OverflowError, RecursionError, TypeError, struct.error)
_ANSWERS = (pdu.TAG_CONFIRMED_RESPONSE, pdu.TAG_CONFIRMED_ERROR, pdu.TAG_REJECT, pdu.TAG_UNCONFIRMED)
_DEFINE_DATA_SET = 11
_MOST_OPEN = 1000  # requests, and lists in the making
_MOST_NAMES = 500_000


@dataclass
class _Request:
    service: int
    names: Sequence[ObjectName | None] = ()  # None for one that has no plain name, such as part of an array
    values: Sequence[IECData] = ()
    writes: dict[int, Write | None] = field(default_factory=dict)
    listing: tuple[int, str] = (-1, "")  # the class of the names asked for, and their domain
    after: str | None = None
    data_set: str = ""


class Association(Follower):
    def __init__(self, subjects: Subjects, habits: Habits, kept: Tap, *, from_start: bool) -> None:
        self._subjects, self._model, self._sink, self._kept = subjects, subjects.model, subjects.sink, kept
        self._feeds, self._controls = Feeds(subjects, lambda: self.now), Controls(subjects, habits)
        self._framers = {
            True: Framer(kept.sent, lambda _: None, in_step=from_start),  # the client is not under test
            False: Framer(kept.received, self._sink.garbled, in_step=from_start),
        }
        self._open: dict[int, _Request] = {}
        self._lists: dict[tuple[int, str], list[str]] = {}
        self._concluded = False

    def data(self, from_client: bool, data: bytes) -> None:
        for message in self._framers[from_client].messages(data):
            try:
                (self._from_client if from_client else self._from_server)(pdu.unwrap(message))
            except _UNDECODABLE as error:
                if not from_client:
                    self._sink.garbled(str(error)[:200])

    def hole(self, from_client: bool) -> None:
        self._framers[from_client].lose_step()
        if not from_client:
            self._feeds.drop_segments()

    def closed(self, by_client: bool | None) -> None:
        while self._open:
            self._give_up(next(iter(self._open)))
        self._controls.close()
        if by_client is not None:
            self._feeds.close(by_client=by_client or self._concluded)
            self._kept.closed()

    def _give_up(self, invoke_id: int) -> None:
        request = self._open.pop(invoke_id, None)
        for write in filter(None, request.writes.values() if request else ()):
            self._sink.written(write, None, "")

    def _from_client(self, message: bytes) -> None:
        outer = ber.decode_tlv(message)
        self._concluded |= outer.tag == pdu.TAG_CONCLUDE_REQUEST
        if outer.tag != pdu.TAG_CONFIRMED_REQUEST:
            return
        invoke, *_, service = ber.iter_tlvs(outer.value)
        invoke_id = ber.decode_unsigned(invoke.value)
        self._give_up(next(iter(self._open)) if len(self._open) > _MOST_OPEN else invoke_id)
        request = self._open[invoke_id] = self._request(service)
        for index, (name, value) in enumerate(zip(request.names, request.values, strict=False)):
            if name is not None:
                request.writes[index] = self._writing(name, value)

    def _request(self, service: ber.Tlv) -> _Request:
        request = _Request(ber.tag_number(service.tag))
        parts = list(ber.iter_tlvs(service.value)) if ber.is_constructed(service.tag) else []
        match request.service:
            case pdu.SERVICE_GET_NAME_LIST:
                kind, scope = (ber.decode_tlv(part.value).value for part in parts[:2])
                request.listing = ber.decode_unsigned(kind), scope.decode("ascii", "replace")
                request.after = parts[2].value.decode("ascii", "replace") if parts[2:] else None
            case pdu.SERVICE_READ:
                request.names = self._variables(ber.decode_tlv(parts[-1].value))
            case pdu.SERVICE_WRITE:
                request.names, request.values = self._variables(parts[0]), decode_data_sequence(parts[1].value)
            case pdu.SERVICE_GET_VARIABLE_ACCESS_ATTRIBUTES:
                request.names = [pdu.decode_object_name(ber.decode_tlv(parts[0].value))]
            case pdu.SERVICE_GET_NAMED_VARIABLE_LIST_ATTRIBUTES:
                request.data_set = _list_name(parts[0])
            case number if number == _DEFINE_DATA_SET:
                request.data_set, request.names = _list_name(parts[0]), self._variables(parts[1])
        return request

    def _variables(self, specification: ber.Tlv) -> Sequence[ObjectName | None]:
        if specification.tag == 0xA1:
            known = self._model.data_sets.get(_list_name(ber.decode_tlv(specification.value)))
            return known.members if known else ()
        each = (list(ber.iter_tlvs(variable.value)) for variable in ber.iter_tlvs(specification.value))
        return [None if parts[1:] else pdu.decode_object_name(ber.decode_tlv(parts[0].value)) for parts in each]

    def _block(self, name: ObjectName) -> tuple[Block | None, str]:
        """The report block that the variable is an attribute of, and which attribute."""
        item, _, attribute = name.item.rpartition("$")
        is_block = item.count("$") == 2 and item.split("$")[1] in BLOCK_ATTRIBUTES
        return self._model.block(ObjectName(item, name.domain)) if is_block else None, attribute

    def _writing(self, name: ObjectName, value: IECData) -> Write | None:
        block, attribute = self._block(name)
        if block is not None:
            if attribute == "GI" and value == BoolData(True):  # a server may report before it answers
                self._feeds.interrogate(block)
        elif attribute not in ("SBOw", "Cancel"):
            self._feeds.end_replays()
            return self._controls.begin(name, value)
        return None

    def _from_server(self, message: bytes) -> None:
        if message[0] not in _ANSWERS:
            ber.decode_tlv(message)
            return
        answer = pdu.decode_pdu(message)
        if isinstance(answer, InformationReport):
            if is_report(answer):
                self._feeds.receive(read_report(answer))
            else:
                self._controls.notified(answer)
        elif not isinstance(answer, pdu.ConcludeResponse) and answer.invoke_id in self._open:
            request = self._open[answer.invoke_id]
            if not isinstance(answer, pdu.ConfirmedResponse):
                self._written(request, [str(answer)] * len(request.values))
            elif answer.service == request.service:
                self._answered(request, answer.content)
            self._give_up(answer.invoke_id)

    def _answered(self, request: _Request, content: bytes) -> None:
        match request.service:
            case pdu.SERVICE_GET_NAME_LIST:
                self._listed(request, *pdu.get_name_list_response(content))
            case pdu.SERVICE_READ:
                self._read(request.names, pdu.read_response(content))
            case pdu.SERVICE_WRITE:
                self._written(request, [None if error is None else str(error) for error in pdu.write_response(content)])
            case pdu.SERVICE_GET_VARIABLE_ACCESS_ATTRIBUTES if request.names[0]:
                self._model.describe(request.names[0], get_variable_access_attributes_response(content))
            case pdu.SERVICE_GET_NAMED_VARIABLE_LIST_ATTRIBUTES:
                members = next(part for part in [*ber.iter_tlvs(content), None] if part is None or part.tag == 0xA1)
                if members is not None:
                    self._model.list_members(request.data_set, self._variables(members._replace(tag=0xA0)), heard=True)
            case number if number == _DEFINE_DATA_SET:
                self._model.list_members(request.data_set, request.names, heard=True)

    def _listed(self, request: _Request, page: list[str], more_follows: bool) -> None:
        """A list counts only if the capture has every page of it."""
        names = self._lists.pop(request.listing, [])
        if request.after is None:
            names = []
        elif names[-1:] != [request.after]:
            return
        names += page
        kind, domain = request.listing
        if more_follows and page:
            if len(self._lists) < _MOST_OPEN and len(names) < _MOST_NAMES:
                self._lists[request.listing] = names
        elif kind == pdu.OBJECT_CLASS_DOMAIN:
            self._model.list_domains(names)
            self._subjects.refresh()
        elif kind == pdu.OBJECT_CLASS_NAMED_VARIABLE and domain:
            self._model.list_variables(domain, names)

    def _read(self, names: Sequence[ObjectName | None], results: Sequence[pdu.AccessResult]) -> None:
        if len(names) != len(results):
            return
        values, domains = [], []
        for index, (name, data) in enumerate(zip(names, results, strict=True)):
            if name is None or isinstance(data, DataAccessError):
                continue
            self._model.see(name, data)
            if name.item.split("$")[1:2] in ([], ["MX"], ["ST"]):
                values.append((index, data))
                domains.append(name.domain)
        for subject in self._subjects.at(domains):
            subject.read(names, values)

    def _written(self, request: _Request, refusals: Sequence[str | None]) -> None:
        for index, (name, value, refusal) in enumerate(zip(request.names, request.values, refusals, strict=False)):
            if name is None:
                continue
            block, attribute = self._block(name)
            if block is None:
                self._controls.answer(name, value, request.writes.pop(index, None), refusal)
            elif refusal is not None:
                if attribute == "GI":
                    self._feeds.interrogate(block, refused=True)
            elif attribute == "RptEna":
                (self._feeds.enable if value == BoolData(True) else self._feeds.disable)(block)
            else:
                self._model.see(name, value, from_client=True)


def _list_name(name: ber.Tlv) -> str:
    """A data set that lasts as long as the association is `@name` in a report block."""
    return "@" + name.value.decode("ascii", "replace") if name.tag == 0x82 else str(pdu.decode_object_name(name))

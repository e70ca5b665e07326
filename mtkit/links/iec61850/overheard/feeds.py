"""The report blocks that one client has enabled, and their reports."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from open61850.data import BitStringData
from open61850.mms import Report, TrgOps, rcb
from open61850.mms.report import ReportEntry

from mtkit.base.catalog import Wording
from mtkit.links.iec61850.overheard.model import Block, MemberList, name_of
from mtkit.links.iec61850.overheard.subjects import Feed, Subject, Subjects
from mtkit.links.interface import Cause

say = Wording(__file__)

_REPLAY_GAP_S = 1  # without a report, after which a buffer counts as sent
_LONGEST_REPLAY_S = 10
_INTERROGATION_S = 5  # how long its answer is awaited
_MOST_FEEDS = 10_000


@dataclass
class _State:
    feed: Feed
    subjects: list[Subject] = field(default_factory=list)
    members: MemberList | None = None  # as they were when the subjects were found
    enabled: float = -math.inf  # if it is buffered
    last_replayed: float = -math.inf
    segments: dict[int, ReportEntry] | None = None


class Feeds:
    def __init__(self, subjects: Subjects, now: Callable[[], float]) -> None:
        self._subjects, self._model, self._now = subjects, subjects.model, now
        self._states: dict[tuple[str, str], _State] = {}  # by report id and data set
        self._owners: dict[tuple[str, str | None, int], _State] = {}  # by what a report says of itself
        self._interrogated: dict[str, float] = {}  # by block

    def enable(self, block: Block) -> None:
        self._owners.clear()
        state = self._state(block.id, block.data_set or "", block)
        if rcb.is_buffered(block.name):
            state.enabled = state.last_replayed = self._now()
        self._subscribe(state)

    def disable(self, block: Block) -> None:
        self._owners.clear()
        self._release([key for key, state in self._states.items() if state.feed.block is block], by_client=True)

    def interrogate(self, block: Block, *, refused: bool = False) -> None:
        triggers = block.shown.get("TrgOps")
        deaf = isinstance(triggers, BitStringData) and not TrgOps.from_bitstring(triggers).general_interrogation
        if refused or deaf or len(self._interrogated) > _MOST_FEEDS:
            self._interrogated.pop(str(block.name), None)
        else:
            self._interrogated[str(block.name)] = self._now()

    def end_replays(self) -> None:
        """The client has sent a command, so the next reply may well be new."""
        for state in self._states.values():
            state.enabled = -math.inf

    def drop_segments(self) -> None:
        for state in self._states.values():
            state.segments = None

    def close(self, *, by_client: bool) -> None:
        self._release(list(self._states), by_client=by_client)

    def receive(self, report: Report) -> None:
        key = report.rpt_id, report.data_set, len(report.inclusion)
        if len(self._owners) > _MOST_FEEDS:
            self._owners.clear()
        state = self._owners[key] = self._owners.get(key) or self._owner(report)
        known = self._members(state, report)
        if known is None or (entries := self._whole(state, report)) is None:
            return
        for entry in entries if known.unseen else ():
            if entry.index in known.unseen and (member := known.members[entry.index]):
                known.unseen.remove(entry.index)
                self._model.see(member, entry.value)
        self._subjects.refresh()
        self._subscribe(state)
        asked, now = self._is_asked(state, entries, len(known.members)), self._now()
        replayed = now - state.last_replayed < _REPLAY_GAP_S and now - state.enabled < _LONGEST_REPLAY_S and not asked
        if replayed:
            state.last_replayed = now
        values = [(entry.index, entry.value) for entry in entries]
        for subject in state.subjects:
            subject.reported(state.feed, values, asked=asked, replayed=replayed)
            if subject.feeds[state.feed][0].undescribed and not known.unseen:
                subject.block(Cause.of("undescribed", say.inconclusive("undescribed", data_set=state.feed.data_set)))

    def _state(self, report_id: str, data_set: str, block: Block | None) -> _State:
        """A data set whose name never came goes by the report's id."""
        key = report_id, data_set or report_id
        state = self._states.get(key) or _State(Feed(key[1], report_id, block))
        if len(self._states) < _MOST_FEEDS:
            self._states[key] = state
        return state

    def _owner(self, report: Report) -> _State:
        named = str(name_of(report.data_set or ""))

        def fits(block: Block) -> bool:
            known = self._model.data_sets.get(block.data_set or "")
            same_size = known is None or len(known.members) == len(report.inclusion)
            return block.data_set in (named, None) if named else same_size

        def among(blocks: list[Block]) -> list[Block]:
            same_id = [block for block in blocks if block.id == report.rpt_id]
            return list(filter(fits, same_id)) or ([] if named else same_id)

        enabled = [state.feed.block for state in self._states.values() if state.feed.block]
        blocks = among(enabled) or among(list(self._model.blocks()))
        if not blocks and rcb.is_rcb_name((default := name_of(report.rpt_id)).item):
            blocks = [self._model.block(default)]
        if len({block.data_set for block in blocks}) != 1:
            return self._state(report.rpt_id, named, None)
        return self._state(report.rpt_id, named or blocks[0].data_set or "", blocks[0])

    def _members(self, state: _State, report: Report) -> MemberList | None:
        name, size = state.feed.data_set, len(report.inclusion)
        known = self._model.data_sets.get(name)
        fitting = known if known and len(known.members) == size else None
        if report.opt_flds.data_reference:
            told = {entry.index: name_of(entry.reference or "") for entry in report.entries}
            old = fitting.members if fitting else [None] * size
            if fitting and all(old[index] == member for index, member in told.items()):
                return fitting
            if any(old[index] not in (None, member) for index, member in told.items()):
                old = [None] * size
            heard = fitting is None or fitting.heard
            return self._model.list_members(
                name, [told.get(index, each) for index, each in enumerate(old)], heard=heard
            )
        if fitting is None and known and known.heard:
            self._subjects.sink.garbled(f"RptID {report.rpt_id!r}")
        elif fitting is None:
            self._cannot_read(name, known, size)
        return fitting

    def _cannot_read(self, name: str, known: MemberList | None, size: int) -> None:
        if known:
            cause = Cause.of(
                "outdated", say.inconclusive("outdated", data_set=name, sent=size, listed=len(known.members))
            )
        else:
            cause = Cause.of("no_members", say.inconclusive("no_members", data_set=name))
        domain = name_of(name).domain
        self._model.domain(domain)
        own = self._subjects.at([domain])
        for subject in own or [each for each in self._subjects.all.values() if not (domain and each.domains)]:
            if subject.lacks_inputs():
                subject.block(cause)

    def _subscribe(self, state: _State) -> None:
        known = self._model.data_sets.get(state.feed.data_set)
        if known is None or known is state.members:
            return
        state.members, block = known, state.feed.block
        self._model.used[state.feed.data_set] = block.name.item.rpartition("$")[2] if block else ""
        found = self._subjects.at({member.domain for member in known.members if member})
        state.subjects = list(dict.fromkeys(state.subjects + found))
        for subject in state.subjects:
            subject.take(state.feed)

    def _whole(self, state: _State, report: Report) -> list[ReportEntry] | None:
        """The segments of a report are one update. Without its first segment there is none."""
        if not report.sub_seq_num:
            if not report.more_segments_follow:
                return report.entries
            state.segments = {}
        if state.segments is None:
            return None
        state.segments.update((entry.index, entry) for entry in report.entries)
        if report.more_segments_follow:
            return None
        entries, state.segments = list(state.segments.values()), None
        return [entry for entry in entries if entry.index < len(report.inclusion)]

    def _is_asked(self, state: _State, entries: list[ReportEntry], size: int) -> bool:
        """Without reason codes, the answer to an interrogation is the next report that has every member."""
        if entries and entries[0].reason:
            return all(entry.reason and entry.reason.general_interrogation for entry in entries)
        if len(entries) < size or not self._interrogated:
            return False
        block = state.feed.block
        name = str(block.name) if block else next(iter(self._interrogated))
        return self._now() - self._interrogated.pop(name, -math.inf) < _INTERROGATION_S

    def _release(self, keys: list[tuple[str, str]], *, by_client: bool) -> None:
        states = [self._states.pop(key) for key in keys]
        feeds: dict[Subject, list[Feed]] = {}
        for state in states:
            for subject in state.subjects:
                feeds.setdefault(subject, []).append(state.feed)
        for subject, own in feeds.items():
            subject.release(own, by_client=by_client)

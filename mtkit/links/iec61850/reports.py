"""Taking a data set through one of its report blocks."""

import time
from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any

from open61850.data import BitStringData, UIntData
from open61850.mms import DataAccessError, ObjectName, OptFlds, Report, TrgOps, rcb

from mtkit.base.catalog import Wording
from mtkit.links.iec61850.data_sets import DataSet, Members, Reader
from mtkit.links.iec61850.refusals import says_absent
from mtkit.links.iec61850.session import Client
from mtkit.links.interface import Cause, Kind, LinkError, Update

say = Wording(__file__)

# Writing a trigger or a period would make the rate check measure our own setting. Present values are read instead of
# interrogated: without reason codes, the answer to an interrogation looks like any other report.
_AS_THE_TRADER_SET_IT = rcb.RcbSettings(trg_ops=None, opt_flds=None, intg_pd_ms=None, general_interrogation=False)
_LOOKS_FOR_A_FREE_BLOCK = 4
_RELEASE_S = 0.1  # a block stays reserved for a moment after its client has gone
_REPLAY_GAP_S = 0.25  # without a report, after which a buffer counts as sent
_LONGEST_REPLAY_S = 10


class Subscription(Reader):
    """One data set, taken through one of its report blocks."""

    def __init__(self, client: Client, subject: str, data_set: DataSet, updated: Callable[[Update], None]) -> None:
        super().__init__(client, subject, data_set, updated)
        status = self._free_block()
        self.block = status.rcb
        self.report_id = status.rpt_id or str(self.block)
        self.settings = self._read_settings()
        # Records carry their own time. A reply does not, so an old one must be told from a new one here.
        self._replaying = rcb.is_buffered(self.block) and any(each.point.kind is Kind.DI for each in data_set.inputs())
        self._received = 0

    def start(self) -> None:
        try:
            rcb.enable(self._client, self.block, _AS_THE_TRADER_SET_IT)
        except rcb.RcbError as error:
            raise _held(self.block, str(error.cause)) from None
        if self._replaying:
            self._sit_out_replay()
        self.read()

    def stop(self) -> None:
        rcb.disable(self._client, self.block)

    def owns(self, report: Report) -> bool:
        if report.data_set and report.data_set.replace(".", "$") != self.data_set.name.replace(".", "$"):
            return False
        return len(report.inclusion) == len(self.data_set.members)

    def confusable_with(self, other: "Subscription") -> bool:
        named = self.settings["names_data_set"] and other.settings["names_data_set"]
        return not named and len(self.data_set.members) == len(other.data_set.members)

    def receive(self, report: Report) -> None:
        asked = all(entry.reason and entry.reason.general_interrogation for entry in report.entries)
        with self._lock:
            self._received += 1
            if not self._replaying:
                self._reported.update(entry.index for entry in report.entries)
            members = [(entry.index, entry.value) for entry in report.entries]
            self._deliver(members, asked=asked, replayed=self._replaying)

    def _sit_out_replay(self) -> None:
        """The buffer is the trader's, so it is not purged. Entry ids and time stamps are optional, so none is used."""
        deadline, received = time.monotonic() + _LONGEST_REPLAY_S, -1
        while received != self._received and time.monotonic() < deadline:
            received = self._received
            time.sleep(_REPLAY_GAP_S)
            rcb.read_status(self._client, self.block)  # its answer queues behind what a slow tunnel still holds
        with self._lock:
            self._replaying = False

    def _free_block(self) -> rcb.RcbStatus:
        usual = tuple({bound.point.place.block.casefold() for bound in self.data_set.inputs()})
        ranked = sorted(
            self.data_set.blocks,
            key=lambda status: (
                not status.rcb.item.split("$")[-1].casefold().startswith(usual),
                rcb.is_buffered(status.rcb),
            ),
        )
        for _ in range(_LOOKS_FOR_A_FREE_BLOCK):
            for place, browsed in enumerate(ranked):  # it may have been taken since, also for another subject
                status = ranked[place] = rcb.read_status(self._client, browsed.rcb)
                if status.free and status.dat_set == self.data_set.name:
                    return status
            if kept := next(filter(self._was_ours, ranked), None):
                return kept
            time.sleep(_RELEASE_S)
        raise _held(ranked[0].rcb, ranked[0].describe())

    def _was_ours(self, status: rcb.RcbStatus) -> bool:
        """A buffered block stays reserved after a drop. If it names no owner, the server refuses a stranger."""
        kept = not status.rpt_ena and (status.resv_tms or 0) > 0
        return kept and (status.owner is None or status.available_to(self._client.local_address))

    def _read_settings(self) -> dict[str, Any]:
        names = [ObjectName(f"{self.block.item}${name}", self.block.domain) for name in ("TrgOps", "OptFlds", "IntgPd")]
        triggers, fields, period = self._client.read_many(names)
        for result in (triggers, period):  # else the block would seem to have no trigger
            if isinstance(result, DataAccessError) and not says_absent(result):
                raise result
        named = isinstance(fields, BitStringData) and OptFlds.from_bitstring(fields).data_set_name
        source = source_of(str(self.block), self.report_id, self.data_set, self.data_set.members)
        return source | triggers_of(triggers, period) | {"names_data_set": named}


def source_of(block: str, report_id: str, layout: Members, members: Sequence[ObjectName | None]) -> dict[str, Any]:
    """For the journal. It is enough to read the block's reports in a capture that lacks the browsing."""
    return {
        "block": block,
        "data_set": layout.name,
        "points": [bound.point.name for bound in layout.inputs()],
        "report_id": report_id,
        "members": [str(member or "") for member in members],
        "leaves": layout.inner_leaves(),
    }


def triggers_of(triggers: object, period: object) -> dict[str, Any]:
    options = TrgOps.from_bitstring(triggers) if isinstance(triggers, BitStringData) else TrgOps()
    return {
        "triggers": [name for name, enabled in asdict(options).items() if enabled],
        "integrity_ms": period.value if isinstance(period, UIntData) else 0,
    }


def _held(block: ObjectName, state: str) -> LinkError:
    return LinkError(Cause.of("block_held", say.inconclusive("block_held", block=block, state=state)))

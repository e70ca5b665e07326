"""Items 5-1 to 6-2 and the restart rule: what a power cut must look like from DREAMS, and what must follow it."""

from collections.abc import Callable
from functools import partial

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding, Verdict
from mtkit.base.text import listing
from mtkit.base.times import shown
from mtkit.links.dnp3.app.messages import Ask
from mtkit.record.entries import Attached, Entry

from .. import on_site, tester
from ..base import Check, Evidence, assuming, at, cut_short, traffic_between
from ..entries import Outage
from ..master.waiting import last_quarter
from ..readings.full_records import flaw
from ..traffic.records import Record
from .power_cuts import LOGGER, SYSTEM

say = Wording(__file__)


def _judge(step: str, criterion: Callable[[Evidence, Outage], Finding], evidence: Evidence) -> Finding:
    outage = evidence.attempt(step).last(Outage)
    if outage is None:
        return cut_short()
    if outage.was_up is False:
        return say.inconclusive("offline_before")
    return on_site.not_cued(outage) or on_site.on_word_of(criterion(evidence, outage), outage)


def _went_offline(evidence: Evidence, outage: Outage) -> Finding:
    if outage.offline:
        return say.passed("offline")
    polls = traffic_between(evidence, outage.began, outage.ended).polls
    if not polls:
        return cut_short()
    finding = say.failed("still_answers", seconds=evidence.profile.setting("offline_s"))
    return assuming(at(finding, polls[-1].frame), evidence, "offline_s")


def _alone_offline(evidence: Evidence, outage: Outage) -> Finding:
    if not outage.offline:
        return _went_offline(evidence, outage)
    if outage.dragged:
        return say.failed("dragged", plants=listing(outage.dragged, most=10))
    return say.passed("alone", count=outage.others) if outage.others else say.inconclusive("no_others")


def _not_back(evidence: Evidence, outage: Outage) -> Finding | None:
    if not outage.offline:
        return say.inconclusive("never_offline")
    if _return(evidence, outage):
        return None
    if not (outage.cue and outage.cue.undone):
        return say.inconclusive("not_powered")
    return assuming(say.failed("not_back", seconds=evidence.profile.setting("boot_s")), evidence, "boot_s")


def _return(evidence: Evidence, outage: Outage) -> Entry | None:
    return next((entry for entry in evidence.of(Attached) if outage.ended < entry.seq < outage.seq), None)


def _sent_record(evidence: Evidence, outage: Outage) -> Finding:
    if problem := _not_back(evidence, outage):
        return problem
    back, setting = _return(evidence, outage), evidence.profile.setting
    assert back and outage.cue

    def is_due_anyway(record: Record) -> bool:
        quarter = last_quarter(record.frame.time + setting("late_s"))
        return record.frame.seq > back.seq and abs(record.time - quarter) <= setting("clock_s") and quarter > cut_at

    cut_at = outage.cue.time
    records = traffic_between(evidence, outage.ended, outage.seq).records
    own = [record for record in records if not is_due_anyway(record)]
    if not own:
        finding = say.inconclusive("masked") if records else say.failed("no_record", seconds=setting("record_s"))
        return assuming(finding.adding(entries=[back.seq]), evidence, "record_s")
    newest = max(own, key=lambda record: record.time)
    oldest_allowed = last_quarter(cut_at - setting("offline_s")) - setting("clock_s")
    if not oldest_allowed <= newest.time <= newest.frame.time + setting("clock_s"):
        return at(say.failed("not_latest", time=shown(newest.time), now=shown(newest.frame.time)), newest.frame)
    finding = flaw(evidence, newest) or at(say.passed("record", time=shown(newest.time)), newest.frame)
    return finding.adding(advisories=tester.on_rows(evidence, [newest]))


def _restarted(evidence: Evidence, outage: Outage) -> Finding:
    if problem := _not_back(evidence, outage):
        return problem
    frames = traffic_between(evidence, outage.ended, outage.seq).frames
    if not frames[0].restart:
        return at(say.failed("bit_not_set"), frames[0])
    if frames[-1].restart:
        answers = [frame for frame in frames if frame.request == Ask.CLEAR_RESTART]
        return at(say.failed("bit_stays"), (answers or frames)[-1])
    record = _sent_record(evidence, outage)
    return at(say.passed("restarted"), frames[0]) if record.verdict is Verdict.PASS else record


SYSTEM_DOWN = Check("5-1", say, "system_down", partial(_judge, SYSTEM, _went_offline), SYSTEM)
SYSTEM_BACK = Check("5-2", say, "system_back", partial(_judge, SYSTEM, _sent_record), SYSTEM)
LOGGER_DOWN = Check("6-1", say, "logger_down", partial(_judge, LOGGER, _alone_offline), LOGGER)
LOGGER_BACK = Check("6-2", say, "logger_back", partial(_judge, LOGGER, _sent_record), LOGGER)
RESTART = Check("restart", say, "restart", partial(_judge, SYSTEM, _restarted), SYSTEM)

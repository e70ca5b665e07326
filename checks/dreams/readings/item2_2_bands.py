"""Item 2-2: the dead bands read back as the table's defaults."""

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding
from mtkit.suite.contract import Subject

from ..base import BRIEF_S, Check, Evidence, Step, at, cut_short, first_of, poll_of, poll_once, table_of, working
from ..traffic.point_table import BAND

say = Wording(__file__)


STEP = "bands"


def step(subject: Subject) -> Step:
    return Step(STEP, subject.id, say("step"), working(poll_once), BRIEF_S)


def _judge_defaults(evidence: Evidence) -> Finding:
    poll = poll_of(evidence, STEP)
    points = [point for point in table_of(evidence).inputs.values() if point.name.startswith(BAND)]
    if not points:
        return say.inconclusive("no_read_back")
    if poll is None:
        return cut_short()
    breaches = []
    for point in points:
        default, value = evidence.profile.setting(point.name), poll.values.get(point.name)
        if value != default:
            shown = say("absent") if value is None else f"{value:g}"
            finding = say.failed(
                "not_default", point=point.title, default=default, amount=point.amount(default), value=shown
            )
            breaches.append(at(finding, poll.frame))
    return first_of(breaches) if breaches else at(say.passed("as_default", count=len(points)), poll.frame)


DEFAULTS = Check("2-2", say, "defaults", _judge_defaults, STEP)

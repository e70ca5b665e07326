"""A house rule: a demand-response resource must always draw at least what it has bid to shed."""

from mtkit.catalog import Wording
from mtkit.checks.platform.records import resource_records
from mtkit.checks.platform.suite import Platform
from mtkit.findings import Basis
from mtkit.suite import Check

say = Wording(__file__)


def judge(evidence):
    records = resource_records(evidence)
    if not records:  # no data is never a pass
        return say.inconclusive("no_records")
    needed_kw = evidence.site.bid_of(evidence.subject).capacity_mw * 1000
    lowest = max(records, key=lambda record: record.values["resource.power"])  # a load is negative
    load_kw = -lowest.values["resource.power"]
    if load_kw < needed_kw:
        finding = say.failed("too_low", load=load_kw, needed=needed_kw)
    else:
        finding = say.passed("enough", load=load_kw)
    return finding.adding(measured={"lowest_load_kw": load_kw}, entries=[lowest.seq])


MARGIN = Check(
    "margin", say, "margin", judge, step="telemetry", products=("spinning", "supplemental"), basis=Basis.ASSUMED
)


class WithMargin(Platform):
    name = "reserve-margin"
    checks = (*Platform.checks, MARGIN)


SUITE = WithMargin()

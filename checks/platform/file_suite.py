"""Item 1 judged from files, with no endpoint: a meter's export against the AMI's, and a telemetry log."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import Any

from mtkit.base.catalog import Wording
from mtkit.base.findings import Finding
from mtkit.base.text import listing
from mtkit.record.entries import Input
from mtkit.site.model import Site
from mtkit.suite.contract import Check, Subject, Suite
from mtkit.suite.evidence import Evidence, with_reading
from mtkit.suite.figures import Figure
from mtkit.tables.energy import Direction, Energy
from mtkit.tables.options import ReadOptions

from ..products import Product
from .base import DOCUMENT, label
from .meter import table4_5_agreement as meter
from .meter.ami import energy_from_json, read_ami
from .meter.comparison import compare
from .site import Metering
from .subjects import PROFILES
from .telemetry import table4_1_rate as rate
from .telemetry import table4_2_completeness as completeness
from .telemetry import table4_3_parameters as parameters
from .telemetry.exported_log import LOGGED_SIGNALS, coverage_from_json

say = Wording(__file__)

WHOLE_FILE = (0, float("inf"))


class FilesSite(Site, Metering):
    product: Product | None = None
    trader: str = ""

    def owner(self) -> str:
        return self.trader


_Evidence = Evidence[FilesSite]


def _energies(evidence: _Evidence) -> tuple[Energy, Energy]:
    from mtkit.tables.series.meter import EnergyFile, as_they_stand

    def stored(name: str) -> EnergyFile:
        content = evidence.needed_input(name).content
        only = Direction(content["only_direction"]) if content["only_direction"] else None
        return EnergyFile(energy_from_json(content), content["direction_known"], only, (), ())

    return as_they_stand(stored("meter"), stored("ami"))


def _judge_meter(evidence: _Evidence) -> Finding:
    finding = compare(*_energies(evidence), meter.accuracy_of(evidence.site))
    return with_reading(with_reading(finding, evidence.needed_input("meter")), evidence.needed_input("ami"))


def _from_log(judge: Callable[[_Evidence, Input], Finding]) -> Callable[[_Evidence], Finding]:
    def judge_and_account(evidence: _Evidence) -> Finding:
        log = evidence.needed_input("log")
        finding = judge(evidence, log).adding(measured={"rows": log.content["rows"]}, assumptions=[say("no_arrival")])
        return with_reading(finding, log)

    return judge_and_account


def _judge_rate(evidence: _Evidence, log: Input) -> Finding:
    return rate.judge_rate(evidence.profile, coverage_from_json(log.content["coverage"]), say("the_log"))


def _judge_completeness(evidence: _Evidence, log: Input) -> Finding:
    assert evidence.site.product is not None
    coverage = coverage_from_json(log.content["coverage"])
    return completeness.judge_completeness(evidence.site.product, coverage, say("the_log"))


def _judge_parameters(evidence: _Evidence, log: Input) -> Finding:
    required = [signal for signal in parameters.required_signals(evidence.profile) if signal in LOGGED_SIGNALS.values()]
    rows, columns = log.content["rows"], log.content["columns"]
    filled = {signal: max((c["values"] for c in columns if c["signal"] == signal), default=0) for signal in required}
    missing = [signal for signal in required if not filled[signal]]
    if missing:
        unknown = [column["header"] for column in columns if not column["signal"]]
        finding = say.failed("lacking", missing=listing(map(label, missing)), required=listing(map(label, required)))
        finding = finding.adding(details=[say("unknown", headers=listing(unknown, most=10))] if unknown else [])
    else:
        finding = say.passed("present", required=listing(map(label, required)))
    return finding.adding(
        measured={"required": len(required), "missing": missing},
        advisories=[say("holes", name=label(s), count=rows - count) for s, count in filled.items() if 0 < count < rows],
        assumptions=[say("resource_only"), parameters.say("list_observed")],
    )


def _without_link(live: Check[Any], judge: Callable[[_Evidence], Finding]) -> Check[FilesSite]:
    return replace(live, judge=judge, step=None)


class PlatformFiles(Suite[FilesSite]):
    name, title, document = "platform", say("title"), DOCUMENT
    variant = "files"
    profiles = PROFILES
    site_model = FilesSite
    checks = (
        _without_link(rate.CHECK, _from_log(_judge_rate)),
        _without_link(completeness.CHECK, _from_log(_judge_completeness)),
        _without_link(parameters.CHECK, _from_log(_judge_parameters)),
        replace(_without_link(meter.CHECK, _judge_meter), limits=lambda evidence: meter.limits_of(evidence.site)),
    )
    input_checks = MappingProxyType({"ami": meter.CHECK.id})

    def subjects(self, site: FilesSite, folder: Path) -> list[Subject]:
        return []  # the command names them after its files

    def read_input(self, name: str, path: Path, options: ReadOptions, span: tuple[float, float]) -> dict[str, Any]:
        return read_ami(path, options, WHOLE_FILE)

    def figures(self, check: Check[FilesSite], evidence: _Evidence) -> Sequence[Figure]:
        from .meter.figures import meter_charts
        from .telemetry.figures import power_chart

        if check.id == meter.CHECK.id:
            return meter_charts(*_energies(evidence), meter.accuracy_of(evidence.site).tolerance_pct)
        log = evidence.needed_input("log").content
        if check.id != completeness.CHECK.id or not log["power"]:
            return ()
        unit = "kW" if log["power_in_kw"] else ""
        return [power_chart(log["power"], coverage_from_json(log["coverage"]), say("the_log"), unit)]


FILES = PlatformFiles()

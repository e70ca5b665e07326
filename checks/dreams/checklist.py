"""What this suite adds to the checklist page: the preparations, each step's instruction, the live view."""

from functools import partial

from mtkit.base.catalog import Wording
from mtkit.record.entries import Report
from mtkit.suite.checklist import Checklist, Dashboard, Preparation, instruction_in
from mtkit.suite.contract import Subject

from .site import DreamsSite, Kind
from .traffic.point_table import POWER, SUCCESS, PointTable

say = Wording(__file__)


def preparations(site: DreamsSite) -> list[Preparation]:
    tested = site.test_plants
    every = [
        Preparation("link", say("prepare.link", port=site.endpoint.port), shown_by="1-1"),
        Preparation("only_master", say("prepare.only_master")),
        Preparation("clock", say("prepare.clock"), shown_by="2-4"),
        Preparation("test_plant", say("prepare.test_plant"), holds=all(plant.controllable for plant in tested)),
        Preparation("on_site", say("prepare.on_site")),
    ]
    if site.is_cloud:
        every.append(Preparation("two_plants", say("prepare.two_plants"), holds=len(site.plant) > 1, shown_by="1-2"))
    if renewables := [plant for plant in tested if plant.kind is Kind.RENEWABLE]:
        rated = all(plant.rated_kw and plant.inverters for plant in renewables)
        every += [Preparation("rating", say("prepare.rating"), holds=rated), Preparation("sun", say("prepare.sun"))]
    return every


def dashboard(subject: Subject) -> Dashboard | None:
    if subject.profile is None:
        return None
    inputs = PointTable(subject.profile).inputs
    to_kw = inputs[POWER].kilo_scale / inputs[POWER].scale

    def power_in(report: Report) -> float | None:
        power = report.values.get(POWER)
        return None if power is None or POWER in report.invalid else power * to_kw

    return Dashboard(say("power"), power_in, {name: inputs[name].title for name in SUCCESS if name in inputs})


def capture_filter(site: DreamsSite) -> str:
    return f"tcp port {site.endpoint.port}"


CHECKLIST = Checklist(preparations, partial(instruction_in, say), dashboard, capture_filter)

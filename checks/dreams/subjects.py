"""Which checks each plant of a site needs."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

from mtkit.base.catalog import Wording
from mtkit.suite.contract import Subject

from . import item7_scans as scans
from .base import Check
from .controls.effects import POWER_LIMIT
from .site import DreamsSite, Kind, Plant
from .traffic.point_table import profile_for

say = Wording(__file__)

_CLOUD_ONLY = ("1-2", "6-1", "6-2")
_TEST_PLANT_ONLY = ("2-1", "2-3", "3-", "6-", "control-modes")  # they need commands, or a person on site
_ON_REQUEST = ("buffer", "out-of-range")
_CEILINGS = {POWER_LIMIT: 100}


def subjects_of(site: DreamsSite, folder: Path, checks: Sequence[Check]) -> list[Subject]:
    load, test_plants = cache(profile_for), site.test_plants
    subjects = [
        Subject(
            str(plant.address),
            say("named" if plant.name else "plant", address=plant.address, name=plant.name, kind=say(plant.kind)),
            tuple(check.id for check in checks if _needs(site, plant, check, is_test_plant=plant in test_plants)),
            load(plant.kind, site.edition, folder / plant.profile if plant.profile else None),
            ceilings=_CEILINGS,
            on_request=_ON_REQUEST if plant in test_plants and plant.kind is Kind.RENEWABLE else ("buffer",),
            protected=None if plant.controllable else say("not_controllable", address=plant.address),
        )
        for plant in site.plant
    ]
    if site.needs_scans:
        subjects.append(Subject(scans.SUBJECT, say("scans"), tuple(check.id for check in scans.CHECKS)))
    return subjects


def _applies(site: DreamsSite, plant: Plant, check: Check) -> bool:
    fits = plant.kind in (check.products or list(Kind)) and check not in scans.CHECKS
    return fits and (site.is_cloud or check.id not in _CLOUD_ONLY)


def _needs(site: DreamsSite, plant: Plant, check: Check, *, is_test_plant: bool) -> bool:
    if not _applies(site, plant, check):
        return False
    if check.id in _ON_REQUEST:
        return check.id in plant.on_request
    return is_test_plant or not check.id.startswith(_TEST_PLANT_ONLY) or (check.id == "2-1" and bool(plant.reference))

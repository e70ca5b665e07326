"""The DREAMS suite's site file."""

from collections import Counter
from enum import StrEnum
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from mtkit.base.catalog import Wording
from mtkit.base.schema import Integer, InvalidError, Keyword, Number, Table, half_width
from mtkit.site import model as site
from mtkit.site.triggers import Trigger

say = Wording(__file__)

LATEST_EDITION = 5
COMMAND_RANGES = {  # appendix 1, the AO table
    "power_factor_setpoint": (*range(-100, -89), *range(90, 101)),
    "power_limit": range(10, 101),
    "vpset": range(105, 110),
}
_METER_NO_DIGITS = 11


def _meter_no(value: object) -> object:
    """A 電號 is printed with hyphens, and loses its leading zero when it is written as a number."""
    text = f"{value:0{_METER_NO_DIGITS}}" if type(value) is int else half_width(value)
    return text.replace("-", "").replace(" ", "") if isinstance(text, str) else text


class Kind(StrEnum):
    RENEWABLE = "renewable"
    STORAGE = "storage"


class System(StrEnum):
    GATEWAY = "gateway"
    CLOUD = "cloud"


class Endpoint(site.Endpoint):
    port: site.Port = 20000
    master_address: site.LinkAddress = 3
    type: Annotated[System, Keyword] | None = None  # a cloud system, if there are several plants


class Normal(Table):
    """What to put back where the plant shows nothing that a command could restore."""

    power_factor_setpoint: Integer | None = None
    power_limit: Integer | None = None
    vpset: Integer | None = None
    autonomous: StrictBool = True

    @model_validator(mode="after")
    def _in_range(self) -> Self:
        for name, allowed in COMMAND_RANGES.items():
            if (value := getattr(self, name)) is not None and value not in allowed:
                raise InvalidError(say("out_of_range", value=value), name)
        return self


class Plant(Table):
    address: site.LinkAddress
    kind: Annotated[Kind, Keyword]
    controllable: StrictBool = False
    name: str = ""
    meter_no: Annotated[str, BeforeValidator(_meter_no), Field(min_length=1)] | None = None  # 電號
    rated_kw: Annotated[Number, Field(gt=0)] | None = None  # of all its inverters together
    inverters: Annotated[Integer, Field(ge=1, le=50)] | None = None
    normal: Normal = Field(default_factory=Normal)
    profile: str | None = None
    reference: str | None = None
    on_request: tuple[Literal["buffer", "out-of-range"], ...] = ()
    offline_hours: Annotated[Number, Field(gt=0, le=2400)] | None = None  # how long it ran with no master


class Triggers(Table):
    output_change: Trigger | None = None
    output_back: Trigger | None = None
    system_off: Trigger | None = None
    system_on: Trigger | None = None
    logger_off: Trigger | None = None
    logger_on: Trigger | None = None

    @model_validator(mode="after")
    def _in_pairs(self) -> Self:
        for pair in TRIGGER_PAIRS.values():
            given = [name for name in pair if name in self.by_name()]
            if len(given) == 1:
                raise InvalidError(say("half_pair", first=pair[0], second=pair[1]), given[0])
        return self

    def by_name(self) -> dict[str, Trigger]:
        return {name: trigger for name, trigger in self if trigger is not None}


TRIGGER_PAIRS = {  # by step: what does it, and what undoes it
    "output": ("output_change", "output_back"),
    "system": ("system_off", "system_on"),
    "logger": ("logger_off", "logger_on"),
}


class Lookup(Table):
    """The address look-up API, which mtkit serves if a plant has a `meter_no`."""

    bind: site.Host = "127.0.0.1"
    port: site.Port = 8062
    token_env: str = "MTKIT_LOOKUP_TOKEN"
    wait_s: Annotated[Number, Field(ge=0, le=3600)] = 0  # for a system that answers only once it has its addresses
    certificate: str | None = None  # PEM files; with them it is served over HTTPS
    key: str | None = None

    @model_validator(mode="after")
    def _whole_tls(self) -> Self:
        if bool(self.certificate) != bool(self.key):
            raise InvalidError(say("half_tls"), "certificate" if self.certificate else "key")
        return self


class Scan(Table):
    item: Literal["7-1", "7-2"]
    report: str
    clean: StrictBool | None = None  # nothing of medium severity or above
    attested_by: Annotated[str, Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _signed(self) -> Self:
        if (self.clean is None) != (self.attested_by is None):
            raise InvalidError(say("unsigned"))
        return self


class DreamsSite(site.Site):
    company: str = ""
    edition: Annotated[Integer, Field(ge=4, le=LATEST_EDITION)] = LATEST_EDITION
    with_scans: StrictBool = True
    endpoint: Endpoint
    plant: Annotated[tuple[Plant, ...], Field(min_length=1)]
    triggers: Triggers = Field(default_factory=Triggers)
    lookup: Lookup = Field(default_factory=Lookup)
    scan: tuple[Scan, ...] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        taken = Counter([self.endpoint.master_address])
        for index, plant in enumerate(self.plant):
            taken[plant.address] += 1
            if taken[plant.address] > 1:
                raise InvalidError(say("address_taken", address=plant.address), "plant", index, "address")
        if self.endpoint.type is System.GATEWAY and len(self.plant) > 1:
            raise InvalidError(say("one_plant"), "endpoint", "type")
        if len({scan.item for scan in self.scan}) < len(self.scan):
            raise InvalidError(say("scan_twice"), "scan", len(self.scan) - 1, "item")
        return self

    @property
    def is_cloud(self) -> bool:
        return self.endpoint.type is System.CLOUD or len(self.plant) > 1

    @property
    def needs_scans(self) -> bool:
        return self.with_scans and any(plant.kind is Kind.RENEWABLE for plant in self.plant)

    @property
    def test_plants(self) -> list[Plant]:
        """Those that get the commands and the physical steps: of each kind the controllable ones, else the first."""
        chosen = []
        for kind in Kind:
            plants = [plant for plant in self.plant if plant.kind is kind]
            chosen += [plant for plant in plants if plant.controllable] or plants[:1]
        return chosen

    def plant_of(self, subject: str) -> Plant:
        return next(plant for plant in self.plant if str(plant.address) == subject)

    def owner(self) -> str:
        return self.company or self.address()

    def address(self) -> str:
        return f"{self.endpoint.host}:{self.endpoint.port}"

    def loopback_host(self) -> str:
        return self.endpoint.loopback_host

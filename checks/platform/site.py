"""The platform suite's site file."""

from enum import StrEnum
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from mtkit.base.catalog import Wording
from mtkit.base.schema import Integer, InvalidError, Keyword, Number, Table, half_width
from mtkit.site import model as site
from mtkit.site.triggers import Probe, Trigger

from ..products import DEFAULT_PORTS, Product, Protocol

say = Wording(__file__)


def _business_number(value: object) -> str:
    digits = f"{value:08}" if type(value) is int and value >= 10**6 else half_width(value)
    if isinstance(digits, str) and len(digits) == 8 and digits.isascii() and digits.isdigit():
        return digits
    raise InvalidError(say("business_number", value=value))


def _three_classes(value: object) -> object:
    if not isinstance(value, list | tuple) or len(value) != 3:
        raise InvalidError(say("three_classes"))
    return value


_Percent = Annotated[Number, Field(ge=0, le=10)]
Classes = Annotated[tuple[_Percent, _Percent, _Percent], BeforeValidator(_three_classes)]  # meter, CT, PT
FiveDigits = Annotated[Integer, Field(ge=1, le=99999)]
USUAL_CLASSES = (0.5, 0.3, 0.3)


class Target(StrEnum):
    BID = "bid"
    RESOURCE = "resource"


class ResourceKind(StrEnum):
    STORAGE = "storage"  # the metered power is a battery's alone
    LOAD = "load"
    GENERATION = "generation"


class Trader(Table):
    name: Annotated[str, Field(min_length=1)]
    id: Annotated[str, BeforeValidator(_business_number)]


class Endpoint(site.Endpoint):
    protocol: Annotated[Protocol, Keyword] = Protocol.IEC61850
    port: site.Port | None = None
    master_address: site.LinkAddress = 1  # DNP3: mtkit's own
    address: site.LinkAddress = 10  # DNP3: the first bid code's outstation

    @property
    def tcp_port(self) -> int:
        return self.port or DEFAULT_PORTS[self.protocol]


class Vpn(Table):
    host: site.Host | None = None  # the endpoint's, unless the tunnel's address is another
    pings: Annotated[Integer, Field(ge=4, le=10_000)] = 20


class Metering(Table):
    meter_classes: Classes = USUAL_CLASSES
    ami_classes: Classes | None = None


class Bid(Metering):
    code: FiveDigits
    product: Annotated[Product, Keyword]
    resource: FiveDigits
    capacity_mw: Annotated[Number, Field(ge=0.01, le=500)]
    kind: Annotated[ResourceKind, Keyword] | None = None
    target: Annotated[Target, Keyword] = Target.BID
    live: StrictBool = False
    end_by_hand: StrictBool = False  # the operator ends at the EMS a dispatch or a service that mtkit cannot
    address: site.LinkAddress | None = None  # DNP3: its outstation, unless they count up from the endpoint's
    profile: str | None = None
    ami: str | None = None
    reference: str | None = None
    schedule: str | None = None  # E-dReg: a day's 96 slots, instead of generated ones

    @property
    def capacity_kw(self) -> float:
        return self.capacity_mw * 1000


class Triggers(Table):
    service_start: Trigger | None = None
    service_end: Trigger | None = None
    execution_finished: Trigger | None = None
    register_callback: Trigger | None = None
    fetch_day_ahead: Trigger | None = None
    fetch_today: Trigger | None = None
    finishes_by_itself: StrictBool = False  # the EMS sends "execution finished" unasked once a dispatch is over

    def by_name(self) -> dict[str, Trigger]:
        return {name: trigger for name, trigger in self if isinstance(trigger, Trigger)}


class Api(Table):
    """The platform's side of the E-dReg API, which mtkit serves."""

    bind: site.Host = "127.0.0.1"
    port: site.Port = 8061
    profile: str | None = None
    token_env: str = "MTKIT_API_TOKEN"
    callback_token_env: str = "MTKIT_CALLBACK_TOKEN"
    callback_hosts: tuple[site.Host, ...] = ()  # the endpoint's, unless given
    certificate: str | None = None
    key: str | None = None
    client_ca: str | None = None  # then the trader must show a certificate too
    callback_ca: str | None = None
    wait_s: Annotated[Number, Field(ge=0, le=3600)] = 120  # for an EMS that calls by itself

    @model_validator(mode="after")
    def _whole_tls(self) -> Self:
        if (self.certificate is None) != (self.key is None) or (self.client_ca and not self.key):
            raise InvalidError(say("half_tls"))
        return self


class PlatformSite(site.Site):
    trader: Trader
    endpoint: Endpoint
    bid: Annotated[tuple[Bid, ...], Field(min_length=1)]
    vpn: Vpn = Field(default_factory=Vpn)
    api: Api = Field(default_factory=Api)
    triggers: Triggers = Field(default_factory=Triggers)
    probe: Probe | None = None

    @model_validator(mode="after")
    def _each_once(self) -> Self:
        for key in ("code", "resource"):
            numbers = [getattr(bid, key) for bid in self.bid]
            for index, number in enumerate(numbers):
                if numbers.index(number) < index:
                    raise InvalidError(say("repeated", number=number), "bid", index, key)
        return self

    @property
    def vpn_host(self) -> str:
        return self.vpn.host or self.endpoint.host

    def owner(self) -> str:
        return f"{self.trader.name} ({self.trader.id})"

    def address(self) -> str:
        return f"{self.endpoint.host}:{self.endpoint.tcp_port}"

    def loopback_host(self) -> str:
        return self.endpoint.loopback_host

    def outstation_of(self, bid: Bid) -> int:
        if bid.address is not None:
            return bid.address
        return self.endpoint.address + [each.code for each in self.bid].index(bid.code)

    def bid_of(self, subject: str) -> Bid:
        return next(bid for bid in self.bid if str(bid.code) == subject)

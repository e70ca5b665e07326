"""The parts of a site file that every suite shares."""

import ipaddress
import re
from typing import Annotated, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field

from mtkit.base.catalog import Wording
from mtkit.base.schema import Integer, InvalidError, Number, Table, half_width

say = Wording(__file__)

FORMAT = 1


def _host(value: str) -> str:
    try:
        return str(ipaddress.ip_address(value.strip("[]")))
    except ValueError:
        # Digits and dots that are no address would still resolve, to one that nobody meant: 10.1 is 10.0.0.1.
        if re.fullmatch(r"\w[\w-]*(\.[\w-]+)*", value, re.ASCII) and not re.fullmatch(r"[\d.]+", value):
            return value
    raise InvalidError(say("not_a_host", value=value))


def _known_format(value: int) -> int:
    if value > FORMAT:
        raise InvalidError(say("newer", format=value))
    return value


Host = Annotated[str, BeforeValidator(half_width), AfterValidator(_host)]
Port = Annotated[Integer, Field(ge=1, le=65535)]
LinkAddress = Annotated[Integer, Field(ge=0, le=65519)]  # DNP3 reserves the rest
Format = Annotated[Integer, AfterValidator(_known_format)]


class Endpoint(Table):
    host: Host
    timeout_s: Annotated[Number, Field(gt=0, le=120)] = 5

    @property
    def loopback_host(self) -> str:
        return self.host if is_loopback(self.host) and ":" not in self.host else "127.0.0.1"


class Site(Table):
    """What a run is about. A suite that judges files has one too, made from the command line."""

    format: Format = FORMAT
    suite: str = "platform"
    operator: str | None = None

    def owner(self) -> str:
        """Whose endpoint or files these are, for the head of the outputs."""
        return ""

    def address(self) -> str:
        """Where commands would go."""
        return ""

    def loopback_host(self) -> str:
        """Where a simulator of this site listens."""
        return "127.0.0.1"


S = TypeVar("S", bound=Site)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"

"""Writing a platform site file, from answers, flags, an SCL file or a look at the endpoint."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mtkit.catalog import Wording
from mtkit.errors import InputError
from mtkit.links.tcp import Peer
from mtkit.starter import Interview, Starter, filled_template
from mtkit.text import listing
from mtkit.tomlfile import TomlFile, toml_value

from .products import DEFAULT_PORTS, FIRST_TEST_BID, Product, Protocol
from .site import Bid, Endpoint, PlatformSite, Trader
from .subjects import profile_for

if TYPE_CHECKING:
    from mtkit.links.iec61850.survey import Survey

say = Wording(__file__)

_CAUTIOUS_CAPACITY_MW = "0.1"
_EXAMPLES: dict[type, dict[str, Any]] = {
    Trader: {"name": "-", "id": "12345678"},
    Endpoint: {"host": "127.0.0.1"},
    Bid: {"code": FIRST_TEST_BID, "product": Product.SUPPLEMENTAL, "resource": 1, "capacity_mw": 1},
}


@dataclass(frozen=True)
class _Found:
    code: int
    product: Product | None = None
    resource: int | None = None
    trader_id: int | None = None


class PlatformStarter(Starter):
    def site_text(self, interview: Interview) -> str:
        survey = _survey_file(interview.model_file) if interview.model_file else None
        endpoint = _endpoint(interview, survey.host if survey else None)
        if interview.browse:
            survey = _survey_server(endpoint)
        found = _bids_in(survey, interview.model_file or endpoint.host) if survey else []
        trader_id = next((f"{each.trader_id:08}" for each in found if each.trader_id), None)
        name = _value(interview, "name", Trader, "name", say("example_name").render(interview.language))
        trader = Trader(name=name, id=_value(interview, "id", Trader, "id", "12345678", trader_id))
        bids = [_bid(interview, each, index) for index, each in enumerate(_chosen(interview, found))]
        TomlFile(Path("--bid"), "").validate(PlatformSite, {"trader": trader, "endpoint": endpoint, "bid": bids})
        values = dict(trader) | {"host": endpoint.host, "protocol": endpoint.protocol, "port": endpoint.tcp_port}
        parts = {key: toml_value(value) for key, value in values.items()}
        return filled_template("platform-site", interview.language, bids="\n".join(map(_bid_text, bids)), **parts)


def _checker(flag: str, table: type[Any], key: str) -> Callable[[str], Any]:
    return lambda typed: TomlFile(Path(f"--{flag}"), "").validate(table, _EXAMPLES[table] | {key: typed})


def _value(interview: Interview, flag: str, table: type[Any], key: str, default: str, found: object = None) -> Any:
    """What the model says is taken without asking, unless a flag says otherwise."""
    check = _checker(flag, table, key)
    if found is not None and interview.flags.get(flag) is None:
        return getattr(check(str(found)), key)
    return getattr(check(interview.value(flag, say(f"ask.{flag}"), default, check)), key)


def _endpoint(interview: Interview, host_in_model: str | None) -> Endpoint:
    from_model = Protocol.IEC61850 if interview.model_file else None
    host = _value(interview, "host", Endpoint, "host", "127.0.0.1", host_in_model)
    protocol = _value(interview, "protocol", Endpoint, "protocol", Protocol.IEC61850, from_model)
    port = _value(interview, "port", Endpoint, "port", str(DEFAULT_PORTS[protocol]))
    return Endpoint(host=host, protocol=protocol, port=port)


def _chosen(interview: Interview, found: list[_Found]) -> list[_Found]:
    if found and interview.flags.get("bid") is None:
        return found
    check = _checker("bid", Bid, "code")

    def codes_in(typed: str) -> list[int]:
        return [check(word).code for word in re.split(r"[,，、\s]+", typed.strip())]

    by_code = {each.code: each for each in found}
    codes = codes_in(interview.value("bid", say("ask.bid"), str(FIRST_TEST_BID), codes_in))
    return [by_code.get(code, _Found(code)) for code in codes]


def _bid(interview: Interview, found: _Found, index: int) -> Bid:
    if interview.ask:
        interview.warn(say("about_bid", code=found.code))
    resource = _value(interview, "resource", Bid, "resource", str(index + 1), found.resource)
    return Bid(
        code=found.code,
        product=_value(interview, "product", Bid, "product", Product.SUPPLEMENTAL, found.product),
        resource=resource + (index if interview.flags.get("resource") else 0),
        capacity_mw=_value(interview, "capacity-mw", Bid, "capacity_mw", _CAUTIOUS_CAPACITY_MW),
    )


def _bid_text(bid: Bid) -> str:
    lines = [f"{key} = {toml_value(getattr(bid, key))}" for key in ("code", "product", "resource", "capacity_mw")]
    lines[1] += f"  # {', '.join(Product)}"
    return "\n".join(["[[bid]]", *lines, ""])


def _survey_file(path: Path) -> "Survey":
    from mtkit.links.iec61850.survey import survey_file

    return survey_file(path)


def _survey_server(endpoint: Endpoint) -> "Survey":
    from mtkit.links.iec61850.survey import survey_server

    return survey_server(Peer(endpoint.host, endpoint.tcp_port, endpoint.timeout_s))


def _bids_in(survey: "Survey", source: Path | str) -> list[_Found]:
    """A model does not say which resource is whose, so those of one product are paired in order."""
    numbered = [
        (match[1], int(match[2]), name)
        for name in sorted(survey.nodes)
        if (match := re.search(r"([GR])(\d{5})$", name))
    ]
    resources = {number: _product(survey, name) for letter, number, name in numbered if letter == "R"}
    bids = [
        _Found(number, _product(survey, name), trader_id=_identity(survey, name, 1))
        for letter, number, name in numbered
        if letter == "G"
    ]
    if not bids:
        raise InputError(say("no_bid", devices=listing(survey.nodes or ["-"], most=12)), source)
    paired = []
    for bid in bids:
        resource = next((number for number, product in resources.items() if product == bid.product), None)
        resources.pop(resource or 0, None)
        paired.append(replace(bid, resource=resource))
    return paired


def _identity(survey: "Survey", device: str, number: int) -> int | None:
    values = (value for name, value in survey.integers[device].items() if name.endswith(f".IntIn{number}"))
    return next(filter(None, values), None)


def _product(survey: "Survey", device: str) -> Product | None:
    profiles = {product: profile_for(product, Protocol.IEC61850) for product in Product}
    code = _identity(survey, device, 3)
    by_code = (product for product, profile in profiles.items() if profile.setting("product_code") == code)
    by_prefix = (
        product
        for product, profile in profiles.items()
        if any(node.startswith(profile.names["P"]) for node in survey.nodes[device])
    )
    return next(by_code, None) or next(by_prefix, None)

"""Writing a platform site file, from answers, flags, an SCL file, a point list or a look at the endpoint."""

import contextlib
import itertools
import re
from collections.abc import Container
from functools import partial
from pathlib import Path
from typing import Any

from mtkit.base.catalog import Wording
from mtkit.base.choices import choice
from mtkit.base.errors import InputError
from mtkit.base.tomlfile import TomlFile, toml_value
from mtkit.links.dnp3.survey import survey as survey_outstations
from mtkit.links.iec61850.survey import survey_file, survey_server
from mtkit.links.tcp import Peer, is_any_address
from mtkit.site.profiles import Profile
from mtkit.suite.starter import Draft, Interview, Starter, filled_template

from ...products import DEFAULT_PORTS, FIRST_TEST_BID, Product, Protocol
from ..site import Bid, Endpoint, PlatformSite, Trader
from ..subjects import profile_for
from .model_bids import Found, bids_in

say = Wording(__file__)

_CAUTIOUS_CAPACITY_MW = "0.1"
_ONLY_FOR = {"cid": Protocol.IEC61850} | dict.fromkeys(("points", "address", "master-address"), Protocol.DNP3)
_EXAMPLES: dict[type, dict[str, Any]] = {
    Trader: {"name": "-", "id": "12345678"},
    Endpoint: {"host": "127.0.0.1"},
    Bid: {"code": FIRST_TEST_BID, "product": Product.SUPPLEMENTAL, "resource": 1, "capacity_mw": 1},
}


class PlatformStarter(Starter):
    def site(self, path: Path, interview: Interview) -> Draft:
        draft = Draft()
        survey = survey_file(interview.model_file) if interview.model_file else None
        in_model = survey.host if survey else None
        listens_on = in_model if in_model and is_any_address(in_model) else None
        endpoint = _endpoint(interview, None if listens_on else in_model)
        if listens_on and interview.flags.get("host") is None:
            draft.notes.append(say("any_address", listens_on=listens_on, host=endpoint.host))
        peer = Peer(endpoint.host, endpoint.tcp_port, endpoint.timeout_s)
        if interview.browse and endpoint.protocol is Protocol.IEC61850:
            survey = survey_server(peer)
        source = str(peer) if interview.browse else interview.model_file
        found = bids_in(survey, source, required=interview.flags.get("bid") is None) if survey else []
        if sum(each.resource is not None for each in found) > 1:
            draft.notes.append(say("paired"))
        site = _site(interview, endpoint, found)
        profiles = _add_point_maps(site, path, interview, draft) if endpoint.protocol is Protocol.DNP3 else {}
        if interview.browse and profiles:
            points = [list(profiles[bid.product].points(address=str(site.outstation_of(bid)))) for bid in site.bid]
            draft.seen = survey_outstations(peer, endpoint.master_address, points)
        draft.files[path] = _site_text(site, path, interview)
        return draft

    def point_sheet(self, path: Path, interview: Interview) -> Draft:
        from .point_list import sheet_text

        product = _listed_product(interview, path)
        text = sheet_text(profile_for(product, Protocol.DNP3), interview.language)
        return Draft({path: text}, notes=[say("fill_in", path=path, product=product)])

    def listed_profile(self, path: Path, interview: Interview) -> Draft:
        from .point_profile import convert

        product = _listed_product(interview, "--points")
        converted = convert(interview, [product])
        return Draft({path: converted.texts[product]}, notes=list(converted.notes))


def _listed_product(interview: Interview, asked_by: Path | str) -> Product:
    protocol = choice(interview.flags["protocol"] or Protocol.DNP3, list(Protocol), "--protocol")
    if protocol != Protocol.DNP3:
        raise InputError(say("other_protocol", needed=Protocol.DNP3, protocol=protocol), asked_by)
    return Product(choice(interview.flags["product"], list(Product), "--product"))


def _add_point_maps(site: PlatformSite, path: Path, interview: Interview, draft: Draft) -> dict[Product, Profile]:
    """Returns the profile that each product will then have."""
    products = list(dict.fromkeys(bid.product for bid in site.bid))
    if interview.point_list is None:
        draft.notes.append(say("assumed_map", product=products[0]))
        return {product: profile_for(product, Protocol.DNP3) for product in products}
    from .point_profile import convert

    converted = convert(interview, products)
    draft.files |= {_profile_path(path, product): text for product, text in converted.texts.items()}
    draft.notes += converted.notes
    return dict(converted.profiles)


def _profile_path(site: Path, product: Product) -> Path:
    return site.with_name(f"{site.stem}-points-{product}.toml")


def _checked(flag: str, table: type[Any], typed: object, taken: Container[int] = ()) -> Any:
    key = "code" if flag == "bid" else flag.replace("-", "_")
    value = getattr(TomlFile(Path(f"--{flag}"), "").validate(table, _EXAMPLES[table] | {key: typed}), key)
    if value in taken:
        raise InputError(say(f"taken.{flag}", number=value), f"--{flag}")
    return value


def _value(
    interview: Interview, flag: str, table: type[Any], default: object, found: object = None, taken: Container[int] = ()
) -> Any:
    """What the model says is taken without asking, unless a flag says otherwise or it cannot be right."""
    check = partial(_checked, flag, table, taken=taken)
    if found is not None and interview.flags.get(flag) is None:
        with contextlib.suppress(InputError):
            return check(str(found))
    return check(interview.value(flag, say(f"ask.{flag}"), str(default), check))


def _endpoint(interview: Interview, host_in_model: str | None) -> Endpoint:
    given = {**interview.flags, "cid": interview.model_file, "points": interview.point_list}
    needs = {flag: protocol for flag, protocol in _ONLY_FOR.items() if given.get(flag) is not None}
    host = _value(interview, "host", Endpoint, "127.0.0.1", host_in_model)
    protocol = _value(interview, "protocol", Endpoint, Protocol.IEC61850, next(iter(needs.values()), None))
    for flag, needed in needs.items():
        if needed is not protocol:
            raise InputError(say("other_protocol", needed=needed, protocol=protocol), f"--{flag}")
    usual = Endpoint(host=host, protocol=protocol, port=_value(interview, "port", Endpoint, DEFAULT_PORTS[protocol]))
    if protocol is not Protocol.DNP3:
        return usual
    master = _value(interview, "master-address", Endpoint, usual.master_address)
    first = _value(interview, "address", Endpoint, usual.address, taken=[master])
    return usual.model_copy(update={"master_address": master, "address": first})


def _site(interview: Interview, endpoint: Endpoint, found: list[Found]) -> PlatformSite:
    trader_id = next((f"{each.trader_id:08}" for each in found if each.trader_id), None)
    name = _value(interview, "name", Trader, say("example_name").render(interview.language))
    trader = Trader(name=name, id=_value(interview, "id", Trader, "12345678", trader_id))
    chosen = _chosen(interview, found)
    bids: list[Bid] = []
    for each in chosen:
        bids.append(_bid(interview, each, bids, {other.resource for other in chosen}))
    site = PlatformSite(trader=trader, endpoint=endpoint, bid=tuple(bids))
    for bid in bids if endpoint.protocol is Protocol.DNP3 else ():
        _checked("address", Endpoint, site.outstation_of(bid), [endpoint.master_address])
    return site


def _chosen(interview: Interview, found: list[Found]) -> list[Found]:
    if found and interview.flags.get("bid") is None:
        return found

    def codes_in(typed: str) -> list[int]:
        codes = [_checked("bid", Bid, word) for word in re.findall(r"[^,，、\s]+", typed) or [typed]]
        return list(dict.fromkeys(codes))

    by_code = {each.code: each for each in found}
    codes = codes_in(interview.value("bid", say("ask.bid"), str(FIRST_TEST_BID), codes_in))
    return [by_code.get(code, Found(code)) for code in codes]


def _bid(interview: Interview, found: Found, earlier: list[Bid], in_model: Container[int | None]) -> Bid:
    if interview.ask:
        interview.warn(say("about_bid", code=found.code))
    taken = [bid.resource for bid in earlier]
    if earlier and interview.flags.get("resource"):
        resource = _checked("resource", Bid, taken[-1] + 1)
    else:
        free = next(number for number in itertools.count(1) if number not in taken and number not in in_model)
        resource = _value(interview, "resource", Bid, free, found.resource, taken)
    return Bid(
        code=found.code,
        resource=resource,
        product=_value(interview, "product", Bid, Product.SUPPLEMENTAL, found.product),
        capacity_mw=_value(interview, "capacity-mw", Bid, _CAUTIOUS_CAPACITY_MW),
    )


def _site_text(site: PlatformSite, path: Path, interview: Interview) -> str:
    endpoint = site.endpoint
    values = dict(site.trader) | {"host": endpoint.host, "protocol": endpoint.protocol, "port": endpoint.tcp_port}
    addresses = say("addresses", master=endpoint.master_address, address=endpoint.address).render(interview.language)
    return filled_template(
        "platform-site",
        interview.language,
        addresses=addresses if endpoint.protocol is Protocol.DNP3 else "",
        bids="\n".join(_bid_text(bid, path if interview.point_list else None) for bid in site.bid),
        **{key: toml_value(value) for key, value in values.items()},
    )


def _bid_text(bid: Bid, profile_beside: Path | None) -> str:
    lines = [f"{key} = {toml_value(getattr(bid, key))}" for key in ("code", "product", "resource", "capacity_mw")]
    lines[1] += f"  # {', '.join(Product)}"
    if profile_beside:
        lines.append(f"profile = {toml_value(_profile_path(profile_beside, bid.product).name)}")
    return "\n".join(["[[bid]]", *lines, ""])

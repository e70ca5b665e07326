"""The bid codes that an IEC 61850 model holds."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.base.text import listing
from mtkit.links.iec61850.survey import Survey

from ...products import Product, Protocol
from ..subjects import profile_for

say = Wording(__file__)

_PADDED = 5


@dataclass(frozen=True)
class Found:
    code: int
    product: Product | None = None
    resource: int | None = None
    trader_id: int | None = None


def bids_in(survey: Survey, source: Path | str | None, *, required: bool) -> list[Found]:
    """A model does not say which resource is whose, so those of one product are paired in order."""
    numbered = [
        (match[1], int(match[2]), name)
        for name in sorted(survey.nodes)
        if (match := re.search(r"([GR])(\d{1,5})$", name))
        # 2022's names have no IED name and no padding. Others that end so, such as INVERTER1, must show a product.
        and (len(match[2]) == _PADDED or match.start() == 0 or _product(survey, name))
    ]
    resources = {number: _product(survey, name) for letter, number, name in numbered if letter == "R"}
    bids = [
        Found(number, _product(survey, name), trader_id=_identity(survey, name, 1))
        for letter, number, name in numbered
        if letter == "G"
    ]
    if required and not bids:
        raise InputError(say("no_bid", devices=listing(survey.nodes or ["-"], most=12)), source)
    paired = []
    for bid in {each.code: each for each in bids}.values():  # a redundant pair of IEDs holds each twice
        resource = next((number for number, product in resources.items() if product == bid.product), None)
        resources.pop(resource or 0, None)
        paired.append(replace(bid, resource=resource))
    return paired


def _identity(survey: Survey, device: str, number: int) -> int | None:
    values = (value for name, value in survey.integers[device].items() if name.endswith(f".IntIn{number}"))
    return next(filter(None, values), None)


def _product(survey: Survey, device: str) -> Product | None:
    profiles = {product: profile_for(product, Protocol.IEC61850) for product in Product}
    code = _identity(survey, device, 3)
    by_code = (product for product, profile in profiles.items() if profile.setting("product_code") == code)
    by_prefix = (
        product
        for product, profile in profiles.items()
        if any(node.startswith(profile.names["P"]) for node in survey.nodes[device])
    )
    return next(by_code, None) or next(by_prefix, None)

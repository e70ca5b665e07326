"""The kinds of resource, and the profile that holds the rules' figures."""

from enum import StrEnum
from itertools import pairwise
from pathlib import Path

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.site.profiles import Profile, load_profile

from ..products import RESERVES, Product

say = Wording(__file__)

BUNDLED = Path(__file__).parent / "profiles" / "execution.toml"


class Resource(StrEnum):
    LOAD = "load"
    STORAGE = "storage"
    GENERATION = "generation"


def rules_profile(own: Path | None = None) -> Profile:
    profile = load_profile(BUNDLED, own)
    for name, setting in profile.settings.items():
        whole = name.endswith(("_s", "_minutes", "_hours"))
        if whole and not (setting.value % 1 == 0 and (name != "response_s") <= setting.value <= 10_000):
            raise InputError(say("not_whole", name=name), own)
    rising = [("dead_band_hz", f"{each}_knee_hz", f"{each}_full_hz") for each in (Product.DREG, Product.EDREG)]
    for lower, higher in (pair for names in (*rising, ("sreg_trip_hz", "sreg_back_hz")) for pair in pairwise(names)):
        if not 0 < profile.setting(lower) < profile.setting(higher):
            raise InputError(say("not_rising", lower=lower, higher=higher), own)
    return profile


def quality_index(profile: Profile, product: Product, pct: float) -> float:
    setting = profile.setting
    if pct >= setting("pass_pct"):
        return 1
    if pct < setting("penalty_pct"):
        return -setting(f"{product}_penalty" if product in RESERVES else "penalty")
    if product in RESERVES:
        return setting("reserve_middle_index") if pct >= setting("reserve_middle_pct") else 0
    return max(round(1 - setting("index_step") * (setting("pass_pct") - pct), 6), 0)

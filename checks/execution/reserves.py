"""What a reserve delivered after a dispatch, minute by minute."""

from dataclasses import dataclass

import numpy as np

from mtkit.site.profiles import Profile
from mtkit.tables.cells.rows import Floats

from ..products import Product
from .rules import Resource
from .scoring import FULL
from .seconds import Seconds

MINUTE_S = 60


@dataclass(frozen=True)
class Delivery:
    """In percent of the award, for each minute from the command. NaN is a missing minute."""

    least: Floats  # the two differ where the kind of resource is not known
    most: Floats
    due_from: int  # the first minute that counts

    def rate(self) -> tuple[float, float]:
        """At the low end a missing minute is 0 and none counts for more than 100."""
        least, most = self.least[self.due_from :], np.maximum(self.most[self.due_from :], 0)
        best = np.max(most, initial=FULL, where=~np.isnan(most))
        return _rounded(np.nan_to_num(np.minimum(least, FULL)).mean()), _rounded(np.nan_to_num(most, nan=best).mean())

    def worst_minute(self) -> tuple[float, float]:
        least, most = self.least[self.due_from :], self.most[self.due_from :]
        return _rounded(np.nan_to_num(least).min()), _rounded(np.nan_to_num(most, nan=FULL).min())


def delivery(profile: Profile, product: Product, seconds: Seconds, at: int, resource: Resource | None) -> Delivery:
    response_s = int(profile.setting(f"{product}_response_s"))
    due_from = response_s // MINUTE_S
    first, count = at + response_s % MINUTE_S, due_from + int(profile.setting(f"{product}_minutes"))
    means = np.array([_mean(seconds, first + MINUTE_S * n, MINUTE_S) for n in range(count)])
    at_command = _known(seconds, at - MINUTE_S + 1, MINUTE_S)
    of_source = float(at_command[-1]) if len(at_command) else np.nan
    baselines = {
        None: [load_baseline(profile, seconds, at), of_source],
        Resource.LOAD: [load_baseline(profile, seconds, at)],
    }
    candidates = baselines.get(resource, [of_source])
    return Delivery(means - np.max(candidates), means - np.min(candidates), due_from)


def load_baseline(profile: Profile, seconds: Seconds, at: int) -> float:
    """NaN unless each of its minutes has a reading."""
    length = int(profile.setting("load_baseline_s"))
    return float(np.mean([_mean(seconds, each, MINUTE_S) for each in range(at - length, at, MINUTE_S)]))


def _known(seconds: Seconds, first: int, length: int) -> Floats:
    values = seconds.output[max(first - seconds.start, 0) : max(first + length - seconds.start, 0)]
    return values[~np.isnan(values)]


def _mean(seconds: Seconds, first: int, length: int) -> float:
    values = _known(seconds, first, length)
    return float(values.mean()) if len(values) else np.nan


def _rounded(pct: float) -> float:
    """Down, so that 94.96 does not read as 95."""
    return float(np.floor(pct * 10 + 1e-6) / 10)

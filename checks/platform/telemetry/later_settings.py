"""The settings that the profile in an earlier release's run does not have."""

from mtkit.base.findings import Basis
from mtkit.site.profiles import Profile, Setting

from ..base import Evidence

DEFAULTS = {"reference_skew_s": 5, "still_s": 300, "soc_step_pct": 5}


def completed_profile(evidence: Evidence) -> Profile:
    profile = evidence.profile
    defaults = {name: Setting(value=value, basis=Basis.ASSUMED) for name, value in DEFAULTS.items()}
    return profile.model_copy(update={"settings": defaults | dict(profile.settings)})

"""The order and timing of a command's parts: played from a profile, and learned from a capture."""

from itertools import pairwise

import pytest

from mtkit.base.errors import InputError
from mtkit.base.text import Language
from mtkit.checks.platform.subjects import profile_for
from mtkit.checks.platform.suite import SUITE
from mtkit.checks.products import Product, Protocol
from mtkit.runner.learned import write_learned
from tests.checks.platform.overheard.captured import judged
from tests.support import finding, journal_of, simulated_run, verdicts

OBSERVED = """source = "endpoint"
[settings]
start_order = { value = 45213, basis = "observed" }
part_gap_s = { value = 0.2, basis = "observed" }
"""


def rehearse(folder, protocol, profile, *faults, product="supplemental", only=("2.1", "2.2", "4.3")):
    site = SUITE.simulator().demo_site(product, protocol)
    site = site.model_copy(update={"bid": (site.bid[0].model_copy(update={"profile": str(profile)}),)})
    return simulated_run(folder, site, faults=faults, only=only)


def own(folder, text):
    (folder / "own.toml").write_text(text, "utf-8")
    return folder / "own.toml"


@pytest.mark.parametrize("protocol", ["dnp3", "iec61850"])
def test_a_rehearsal_plays_the_order_after_the_usual_one_and_its_capture_teaches_it_again(protocol, tmp_path):
    results = rehearse(tmp_path, protocol, own(tmp_path, OBSERVED))

    assert {*verdicts(results).values()} == {"pass"}
    assert not results.loosened
    assert not [text for text in finding(results, "2.1").assumptions if "start_order" in text.en]
    parts = ["start_issued", "service_start", "service_end", "capacity", "start"]
    sent = [each for each in journal_of(tmp_path / "run") if each["kind"] == "command" and each["value"] is not False]
    assert [each["point"].removeprefix("dispatch.") for each in sent[:5]] == parts
    again = sent[8:13]
    assert [each["point"].removeprefix("dispatch.") for each in again] == [parts[n] for n in (3, 4, 1, 0, 2)]
    assert [round(b["mono"] - a["mono"], 3) for a, b in pairwise(again)] == [0.2] * 4

    own(tmp_path, "")
    judged(tmp_path, learn=lambda learned: write_learned(tmp_path / "learned.toml", learned, Language.EN))
    learned = profile_for(Product.SUPPLEMENTAL, Protocol(protocol), tmp_path / "learned.toml")
    assert (learned.setting("start_order"), learned.settings["start_order"].basis) == (45213, "observed")
    assert (learned.setting("end_order"), learned.changed) == (123, ())


def test_other_names_are_learned_for_every_slot_and_every_bid_code(tmp_path):
    names = '[names]\nP = "XYZ"\n[groups]\nresource = { device = "EMS{resource}", block = "brcbRes" }\n'
    rehearse(tmp_path, "iec61850", own(tmp_path, names), product="sreg", only=("1.1", "2.3", "3.1"))
    own(tmp_path, "")

    judged(tmp_path, learn=lambda learned: write_learned(tmp_path / "learned.toml", learned, Language.EN))

    learned = profile_for(Product.SREG, Protocol.IEC61850, tmp_path / "learned.toml")
    points = {point.name: point for point in learned.points(bid="90002", resource="00077")}
    assert points["resource.frequency[7]"].addresses == ("XYZMMXU07.Hz.mag.i",)
    assert points["resource.frequency[7]"].place.devices == ("EMS00077",)
    assert points["resource.frequency[7]"].place.block.startswith("brcbRes")
    assert points["baseline.issued"].addresses == ("XYZGGIO02.AnOut2",)
    assert learned.signals["baseline.issued"].basis == "observed"


def test_an_ems_that_needs_the_usual_order_fails_the_learned_one(tmp_path):
    results = rehearse(tmp_path, "dnp3", own(tmp_path, OBSERVED), "order-sensitive")

    assert verdicts(results)["4.3"] == "fail"
    assert "order and timing of the profile" in finding(results, "4.3").summary.en


def test_a_limit_or_an_interlock_cannot_be_passed_off_as_observed(tmp_path):
    claims = "".join(f'{name} = {{ value = 0, basis = "observed" }}\n' for name in ("quiet_s", "confirm_identity"))

    profile = profile_for(Product.SUPPLEMENTAL, Protocol.DNP3, own(tmp_path, OBSERVED + claims))

    assert profile.bundled.keys() == {"quiet_s", "confirm_identity"}


@pytest.mark.parametrize("setting", ["start_order.value = 1234", "end_order.value = 113", "part_gap_s.value = 60"])
def test_a_part_cannot_be_left_out_or_held_back(setting, tmp_path):
    with pytest.raises(InputError, match=setting.partition(".")[0]):
        profile_for(Product.SUPPLEMENTAL, Protocol.DNP3, own(tmp_path, f"[settings]\n{setting}\n"))

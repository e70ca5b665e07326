"""LAB-HAN-2-1 and 2-2: the profile of sections 6.4 and 6.5."""

import pytest

from tests.checks.file_runs import said
from tests.checks.route_b.logs import HOUR, at, judge, reading


def chamber(*, cycles=6, half=90, cold=-20, hot=70, rest=60, transfer=0, test=(70, 95), during=None, hole=()):
    """A sample every five minutes. The cycles are bare ramps, and the module is carried from place to place."""
    rising = [cold + (hot - cold) * minute / half for minute in range(0, half, 5)]
    samples = [(celsius, 30) for celsius in [*rising, hot, *rising[:0:-1]] * cycles + [cold]]
    samples += [(25, 60)] * (rest // 5) + [(45, 60)] * (transfer // 5)
    first = -5 * len(samples)
    samples += [(during or {}).get(minute, test) for minute in range(0, 61, 5)]
    rows = {first + 5 * index: sample for index, sample in enumerate(samples)}
    lines = (f"{at(minute):%Y/%m/%d %H:%M},70,{c:.1f},{rh}" for minute, (c, rh) in rows.items() if minute not in hole)
    return ["時間,設定溫度,溫度(℃),濕度(%RH)", *lines]


@pytest.mark.parametrize(
    ("log", "verdict", "words"),
    [
        (chamber(), "pass", "6 cycles and a rest of 60 min"),
        (chamber(cycles=7, transfer=120, during={5: (68, 90), 10: (72, 100)}), "pass", "70±2"),
        (chamber(cycles=5), "fail", "before the test: 5"),
        (chamber(cold=-15), "fail", "before the test: 0"),
        (chamber(hot=60), "fail", "--sim-card"),
        (chamber(half=60), "fail", "Cycles of 2 h"),
        (chamber(half=120), "fail", "Cycles of 4 h"),
        (chamber(rest=45), "fail", "45 min"),
        (chamber(transfer=125), "fail", "After 2.1 h"),
        (chamber(during={30: (72.1, 95)}), "fail", "72.1 °C and 95% at 2021-02-26 11:15"),
        (chamber(during={30: (70, 89.9)}), "fail", "89.9%"),
        (chamber(test=(70, "")), "inconclusive", "no humidity"),
        (chamber(cycles=0), "inconclusive", "does not reach back"),
        (chamber(hole=range(-600, -400)), "inconclusive", "hole"),
        (chamber(hole=range(20, 70)), "inconclusive", "hole"),
    ],
)
def test_the_profile(tmp_path, log, verdict, words):
    found = judge(tmp_path, chamber=log)

    assert (found["2-1"].verdict, found["2-2"].verdict, found["1-1"].verdict) == (verdict, verdict, "pass")
    assert words in said(found["2-1"])


@pytest.mark.parametrize(("celsius", "verdict"), [(60, "pass"), (70, "pass"), (65, "fail")])
def test_a_sim_card_lowers_the_heat_to_60(tmp_path, celsius, verdict):
    assert judge(tmp_path, sim_card=True, chamber=chamber(hot=60, test=(celsius, 95)))["2-1"].verdict == verdict


def test_each_item_needs_its_own_log_to_pass_as_well(tmp_path):
    found = judge(tmp_path, chamber=chamber(), readings=list(map(reading, HOUR[:56])))

    assert (found["2-1"].verdict, found["2-2"].verdict) == ("fail", "pass")


def test_a_corrected_tolerance_is_used_and_no_longer_called_assumed(tmp_path):
    own = 'cycle_slack_c = { value = 5, basis = "official" }'

    finding = judge(tmp_path, chamber=chamber(cold=-15), settings=own)["2-1"]

    assert (finding.verdict, said(finding).count("cycle_slack_c"), "timing_pct" in said(finding)) == ("pass", 1, True)
    assert "own value: cycle_slack_c = 5 (bundled: 2)" in said(finding)

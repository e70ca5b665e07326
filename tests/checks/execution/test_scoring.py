"""The worked examples of the study notes, and the fast rules against the plain ones."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mtkit.checks.execution import scoring
from mtkit.checks.execution.energy_shift import with_shift
from mtkit.checks.execution.rules import BUNDLED, quality_index, rules_profile
from mtkit.checks.execution.seconds import Grid, Seconds
from mtkit.checks.products import Product
from mtkit.site.profiles import stored_profile
from tests.checks.execution import plain

RULES = rules_profile()


def floats(values):
    return np.array([np.nan if each is None else float(each) for each in values])


def score(product, hz, output, shift=None):
    seconds = Seconds(0, floats([0, output]), floats([hz, hz]), shift=shift and floats([shift, shift]))
    return int(scoring.per_second(RULES, Product(product), seconds).high[0])


@pytest.mark.parametrize(
    ("own", "may_be_owed"), [("", False), ("sreg_long_gap_s.value = 2", True), ("sreg_unseen_hz.value = 0.1", True)]
)
def test_the_profile_says_which_gap_may_hide_an_event(own, may_be_owed, tmp_path):
    (tmp_path / "own.toml").write_text(f"[settings]\n{own}", "utf-8")
    hz = floats([59.95] * 5 + [None] * 3 + [59.95] * 30)

    scores = scoring.per_second(rules_profile(tmp_path / "own.toml"), Product.SREG, Seconds(0, np.zeros(len(hz)), hz))

    assert (scores.low[20:30].min() < 100) == may_be_owed


def test_a_stored_profile_takes_the_tolerances_that_it_lacks_from_the_bundled_one():
    stored = RULES.model_dump(mode="json")
    stored["settings"] = {name: each for name, each in stored["settings"].items() if each["basis"] != "assumed"}

    assert len(stored["settings"]) == len(RULES.settings) - 3
    assert stored_profile(stored, BUNDLED.parent) == RULES


def test_dreg_at_59_92_hz():
    assert np.ravel(scoring.curve(RULES, Product.DREG, floats([0.08]))) == pytest.approx([21.5, 30.5])
    assert score("dreg", 59.92, 35) == 96


def test_the_distance_to_the_nearest_edge():
    assert score("dreg", 59.7, 93.4) == 93
    assert scoring.against(floats([-50]), floats([-48]), floats([-60])).high == 90


@pytest.mark.parametrize(("seconds", "rate"), [((84, 91, 88, 93), 93), ((100, 75, 80, 90), 100)])
def test_the_rolling_rate(seconds, rate):
    rolling = scoring.rolling(RULES, scoring.Scores(*[np.array(seconds, np.int8)] * 2))

    assert (rolling.low[-1], rolling.high[-1]) == (rate, rate)


@pytest.mark.parametrize(
    ("award", "regulation", "shift", "measured", "wanted"),
    [(10, 3, 5, 7, 90), (10, 6, 6, 9, 90), (8, 4, 5, 7, 88), (12, -7, -7, -10, 83), (8, 2, -5, -2, 88)],
)
def test_e_dreg_adds_its_shift(award, regulation, shift, measured, wanted):
    pct = abs(regulation) / award * 100  # at the edge that is nearest to the measured power
    edge = 9 if measured * regulation > (regulation + shift) * regulation else -9
    below = 0.25 + (pct - 48) / 52 * 0.25 if pct > 48 else 0.02 + (pct - edge) / (48 - edge) * 0.23
    hz = 60 - below * np.sign(regulation)

    assert (
        score("edreg", hz - 1e-6 * (wanted == 88) * np.sign(edge), measured / award * 100, shift / award * 100)
        == wanted
    )


@pytest.mark.parametrize(
    ("product", "rates", "indexes"),
    [
        ("dreg", (100, 94, 88, 91), (1, 0.8, 0, 0.2)),
        ("dreg", (95, 93, 92, 90, 70, 69), (1, 0.6, 0.4, 0, 0, -1)),
        ("spinning", (95, 94.9, 85, 84.9, 70, 69.9), (1, 0.7, 0.7, 0, 0, -240)),
        ("supplemental", (69,), (-24,)),
    ],
)
def test_the_index(product, rates, indexes):
    assert tuple(quality_index(RULES, Product(product), rate) for rate in rates) == indexes


def spells(values, longest):
    one = st.tuples(st.none() | values | values | values, st.integers(1, 6) | st.integers(1, longest))
    return st.lists(one, min_size=1, max_size=14).map(lambda pairs: [v for v, count in pairs for _ in range(count)])


HERTZ = (st.integers(5940, 6060) | st.sampled_from([5950, 5990, 5998, 6002, 5986])).map(lambda n: Fraction(n, 100))


@settings(max_examples=120, derandomize=True, deadline=None)
@given(
    product=st.sampled_from(["dreg", "sreg", "edreg"]),
    hertz=spells(HERTZ, 500),
    outputs=spells(st.integers(-240, 240).map(lambda n: Fraction(n, 2)), 40),
    baseline=st.sampled_from([60, Fraction("60.03"), Fraction("59.98")]),
    targets=st.lists(st.sampled_from([-60, -30, 0, 45, 90]), min_size=12, max_size=12),
    start=st.sampled_from([0, 250, 880]),
)
def test_the_fast_rules_agree_with_the_plain_ones(product, hertz, outputs, baseline, targets, start):
    output = (outputs * len(hertz))[: len(hertz)]
    seconds, shift = Seconds(start, floats(output), floats(hertz), floats([baseline] * len(hertz))), None
    if product == "edreg":
        seconds, shift = with_shift(RULES, seconds, floats(targets)), plain.shifts(start, hertz, targets)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scoring, "_CHUNK", 97)
        fast = scoring.rolling(RULES, scoring.per_second(RULES, Product(product), seconds))

    wanted = plain.rolling(plain.scores(product, hertz, output, baseline, shift))
    assert list(zip(fast.low.tolist(), fast.high.tolist(), strict=True)) == wanted


@pytest.mark.parametrize("phase", [0, 0.3, 0.5, 0.7, 0.97])
def test_stamps_that_jitter_round_any_phase_keep_their_second(phase):
    times = 1000 + np.arange(500) + phase + np.random.default_rng(1).uniform(-0.2, 0.2, 500)

    assert Grid(times).placed(np.arange(500.0)).tolist() == list(range(500))

"""A seeded sample of the campaign. benchmarks/mutation.py runs all of it."""

import random

import pytest

from tests.mutation.campaign import FINE, every_case, fate

CASES = every_case()
SAMPLE = [
    case
    for benign, count in ((False, 50), (True, 20))
    for kind in [[each for each in CASES if each.benign is benign]]
    for case in random.Random(0).sample(kind, min(count, len(kind)))
]


@pytest.mark.parametrize("case", SAMPLE, ids=lambda case: case.name)
def test_no_mutant_survives_unexplained_and_no_benign_variation_fails(case, tmp_path):
    assert fate(case, tmp_path) in FINE

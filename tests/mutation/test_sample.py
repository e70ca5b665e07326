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


def recording_of(case):
    """Cases that start from one recording share a test, since each process would make it anew."""
    return " / ".join(case.name.split(" / ")[:2])


@pytest.mark.parametrize("recording", sorted({*map(recording_of, SAMPLE)}))
def test_no_mutant_survives_unexplained_and_no_benign_variation_fails(recording, tmp_path_factory):
    fates = {
        case.name: fate(case, tmp_path_factory.mktemp("case")) for case in SAMPLE if recording_of(case) == recording
    }

    assert {name: each for name, each in fates.items() if each not in FINE} == {}

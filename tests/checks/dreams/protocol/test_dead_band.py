"""The dead-band rule."""

from types import SimpleNamespace

import pytest

from mtkit.checks.dreams.protocol.dead_band import _Follower, _Seen
from mtkit.checks.dreams.traffic.point_table import Role
from tests.checks.dreams.fault_table import assert_caught_alone, cases


@pytest.mark.parametrize(("fault", "kind"), cases(__file__))
def test_a_fault_fails_its_own_check_alone(fault, kind, tmp_path):
    assert_caught_alone(fault, kind, tmp_path)


@pytest.mark.parametrize(("event_after_s", "suspected"), [(1, 0), (60, 1)])
def test_a_sample_whose_event_was_under_way_does_not_suggest_another_base(event_after_s, suspected):
    follower = _Follower(SimpleNamespace(role=Role.MEASURED), band=200, event_s=3)
    sightings = [(100, _Seen.EVENT, 1000), (110, _Seen.RECORD, 1015), (120, _Seen.SAMPLE, 1030)]

    for time, seen, value in [*sightings, (120 + event_after_s, _Seen.EVENT, 1040)]:
        follower.see(seen, SimpleNamespace(time=time), value)

    assert follower.from_record == suspected

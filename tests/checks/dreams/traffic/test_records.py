"""Records are told from events by their shape alone, however a device cuts, orders and flags them."""

import msgspec
from hypothesis import given
from hypothesis import strategies as st

from mtkit.checks.dreams.entries import Object
from mtkit.checks.dreams.site import Kind
from mtkit.checks.dreams.traffic.frames import frame_of
from mtkit.checks.dreams.traffic.point_table import PointTable, profile_for
from mtkit.checks.dreams.traffic.records import Traffic
from mtkit.links.dnp3.app.messages import Heard
from tests.checks.dreams.traffic.renewable import INDEXES, TABLE

QUARTER = 1_773_108_000


def event(index, value, time, flags):
    return [32, 6, 0x17, index, value, flags, None] if index == 11 else [32, 3, 0x17, index, value, flags, time * 1000]


def frames_of(objects, size, *, resent=()):
    parts = [objects[start : start + size] for start in range(0, len(objects), size)]
    parts = [each for number, part in enumerate(parts) for each in [part] * (2 if number in resent else 1)]
    empty = frame_of(Heard(4, None, [], "", True, True, False, 0, 0, False, (), ""), TABLE, 0, withheld=False)
    return [
        msgspec.structs.replace(empty, seq=n, time=QUARTER + 9000, objects=[Object(*each) for each in part])
        for n, part in enumerate(parts)
    ]


@given(
    order=st.permutations(INDEXES),
    records=st.integers(1, 6),
    changes=st.lists(st.tuples(st.integers(0, 200), st.integers(0, 10), st.sampled_from([0, 1, 450])), max_size=8),
    size=st.integers(1, 170),
    resent=st.sets(st.integers(0, 5)),
    flags=st.sampled_from([(0x81, 0x01), (0x01, 0x01), (0x81, 0x81), (0x01, 0x81)]),
)
def test_every_record_is_whole_and_every_change_is_left_over(order, records, changes, size, resent, flags):
    stamps = [QUARTER + 900 * number for number in range(records)]
    objects = [event(index, stamp if index == 32 else 7, stamp, flags[0]) for stamp in stamps for index in order]
    for number, (position, index, after_s) in enumerate(changes):
        objects.insert(position, event(index, 100 + number, QUARTER + after_s, flags[1]))

    seen = Traffic(TABLE, frames_of(objects, size, resent=resent))

    assert [record.time for record in seen.records] == stamps
    assert not any(record.missing(TABLE) for record in seen.records)
    assert sorted(each.point.index for each in seen.changes) == sorted(index for _, index, _ in changes)
    if flags[0] != flags[1]:
        assert all(each.sent.value >= 100 for each in seen.changes)


def test_all_measured_values_changing_at_once_are_no_record_even_in_the_smallest_table():
    table = PointTable(profile_for(Kind.STORAGE, 4))

    seen = Traffic(table, frames_of([event(index, 1, QUARTER, 0x81) for index in (*range(11), 14)], 50))

    assert (len(seen.records), len(seen.changes)) == (0, 12)

"""A profile's addresses."""

import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st
from py1815 import link

from mtkit.base.errors import InputError
from mtkit.links.dnp3.app.objects import Table
from mtkit.links.dnp3.points import MAX_ADDRESS, addresses_of, spelled
from mtkit.links.interface import DataType, Kind, Place, Point


def point(address, name="p", kind=Kind.AI, device="10"):
    return Point(name, kind, DataType.INT32, (address,), Place((device,)))


@pytest.mark.parametrize(
    ("written", "meant"),
    [("7", "10/AI 7"), ("ａｉ　７", "10/AI 7"), ("CI7", "10/CI 7"), ("AI 3,20-29[03]", "10/AI 21"), ("?", "10/AI ?")],
)
def test_an_address(written, meant):
    assert str(addresses_of([point(written)])["p"]) == meant


@pytest.mark.parametrize("written", ["", "AI", "DO 1", "AI -1", "AI 65536", "AI 1-9", "AI 1-9[10]", "GGIO1.AnIn1"])
def test_what_is_no_address_is_refused(written):
    with pytest.raises(InputError, match="cannot have in DNP3"):
        addresses_of([point(written)])


def test_two_points_cannot_share_an_index():
    with pytest.raises(InputError, match="10/AO 2 to both a and b"):
        addresses_of([point("AO 2", "a", Kind.AO), point("2", "b", Kind.AO)])


@given(st.lists(st.integers(0, 65535), min_size=1, max_size=10, unique=True) | st.just([4, 5, 6]))
def test_indexes_survive_being_written_into_a_profile(indexes):
    points = [point(spelled(Table.AI, indexes).format(nn=f"{n + 1:02}"), str(n)) for n in range(len(indexes))]

    assert [address.index for address in addresses_of(points).values()] == indexes


def test_the_highest_outstation_address_is_the_librarys():
    assert MAX_ADDRESS == link.MAX_ADDRESS


def test_points_and_messages_need_no_protocol_library():
    script = "import sys, mtkit.links.dnp3.points, mtkit.links.dnp3.app.messages; sys.exit('py1815' in sys.modules)"

    assert subprocess.run([sys.executable, "-c", script]).returncode == 0

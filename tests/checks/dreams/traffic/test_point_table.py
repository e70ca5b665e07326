"""The bundled profiles are the document's point tables."""

from mtkit.checks.dreams.site import Kind
from mtkit.checks.dreams.traffic.point_table import PointTable, profile_for
from tests.checks.dreams.traffic.renewable import INDEXES, TABLE


def test_the_profiles_are_the_tables_of_both_editions():
    def shape(kind, edition):
        table = PointTable(profile_for(kind, edition))
        points = table.by_index.values()
        floats, quiet = [p.index for p in points if p.variation == 6], [p.index for p in points if p.role == "record"]
        return list(table.by_index), floats, quiet, table.inputs["time"].index, sorted(table.outputs.values())

    for edition in (4, 5):
        assert shape(Kind.RENEWABLE, edition) == (INDEXES, [11], [11, 12, 13, 32], 32, list(range(16)))
    assert shape(Kind.STORAGE, 4) == (list(range(17)), [11, 12, 15], [11, 12, 13, 15, 16], 16, list(range(11)))
    assert shape(Kind.STORAGE, 5) == (list(range(28)), [11, 12, 15], [11, 12, 14, 15, 27], 27, list(range(11)))
    assert TABLE.tolerates(31) and not TABLE.tolerates(33)

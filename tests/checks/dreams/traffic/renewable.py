"""The point table of a renewable plant in edition 5."""

from mtkit.checks.dreams.site import Kind
from mtkit.checks.dreams.traffic.point_table import PointTable, profile_for

TABLE = PointTable(profile_for(Kind.RENEWABLE, 5))
INDEXES = [*range(31), 32]

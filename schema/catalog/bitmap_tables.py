"""Which bitmaps there are, and how their tables are laid out.

A *bitmap* is the set of the ids at one place of the triples that have given terms at the other two
places, lie in one graph, and reach a *level*. Level 1 is any degree, level 2 is the lowest
threshold, and so on.

A bitmap is the union of the rows whose `lowest` and `highest` enclose its level. Ids are cut into
*chunks*. A chunk with many members is a row of `bits`. The members of the other chunks are listed
in `members`, one row for a whole *block* of chunks. Both count from the first id of the row's
`chunk`, and `count` says how many the row has.

Automatic bitmaps are *banded*, which makes them cheaper to read and to patch. They have no lists.
A chunk has one row for level 1, and one for the members whose highest level is 2, 3 and so on.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from obdb.schema.sql import Connection

BLOCK_SHIFT = 21
MOST_THRESHOLDS = 100
ALL_GRAPHS = -1
ANY_OBJECT = 0


class Side(StrEnum):
    """Which place of a triple a bitmap's members come from."""

    SUBJECTS = "s"
    OBJECTS = "o"
    PROPERTIES = "p"

    @property
    def keys(self) -> list[str]:
        """The columns that tell one table's bitmaps apart."""
        return [end for end in "so" if end != self.value]


class Coverage(StrEnum):
    """For which keys a table has bitmaps. All but the first kind are chosen automatically."""

    DECLARED = "declared"  # all
    VALUES = "values"  # all the objects, of a property that has few
    NODES = "nodes"  # the objects that have many subjects
    PRESENCE = "presence"  # only ANY_OBJECT: the subjects that have the property at all


@dataclass(frozen=True, order=True)
class Bitmaps:
    """What one bitmap table holds. Only a table of `Side.PROPERTIES` has several properties."""

    side: Side
    properties: tuple[int, ...]
    thresholds: tuple[Decimal, ...]  # ascending
    # Whether it has bitmaps for the default graph and ALL_GRAPHS only, and not for each graph.
    merged: bool = False
    coverage: Coverage = Coverage.DECLARED
    along: int = 0  # an order, if the table holds the path `property/order*`

    @property
    def is_declared(self) -> bool:
        return self.coverage is Coverage.DECLARED

    @property
    def is_complete(self) -> bool:
        """Whether an object without a bitmap has no subjects."""
        return self.coverage in (Coverage.DECLARED, Coverage.VALUES)

    def levels(self, threshold: Decimal | None) -> tuple[int, int]:
        """The two levels that bracket a threshold.

        The first holds every triple that passes it, and the second only triples that pass it.
        """
        if threshold is None:
            return 1, 1
        below = bisect_right(self.thresholds, threshold)
        return below + 1, bisect_left(self.thresholds, threshold) + 2


class BitmapEntry(NamedTuple):
    name: str  # of the table
    # About how many members each object's bitmap has; empty if they are declared. Unless the table
    # is complete, just these objects have one.
    sizes: Mapping[int, int]


def read_bitmap_tables(connection: Connection) -> dict[Bitmaps, BitmapEntry]:
    rows = connection.execute("TABLE obdb_meta.vector_table ORDER BY name")
    return {
        Bitmaps(Side(side), tuple(properties), tuple(thresholds), merged, Coverage(kind), along): (
            BitmapEntry(name, dict(zip(objects, sizes, strict=True)))
        )
        for name, side, properties, thresholds, merged, objects, sizes, kind, along in rows
    }

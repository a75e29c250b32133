"""Reads a bitmap as rows of `chunk`, `bits` and `sure`. A chunk may come in several rows.

A row that is not `sure` has members that may fall short of the threshold.
"""

from dataclasses import dataclass
from decimal import Decimal

from obdb.rewriter.sql.scans.scan import EVERY_GRAPH, Graphs
from obdb.schema.catalog.bitmap_tables import ALL_GRAPHS, Bitmaps
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.ontology.relations import properties_in, same_subjects, union
from obdb.schema.sql import Aliases, Body, one_of
from obdb.schema.terms.ids import CHUNK_SHIFT, CHUNK_SIZE, DEFAULT_GRAPH

# A subquery, since PostgreSQL would spell a constant out in its plans.
NO_BITS = f"(SELECT B'0'::bit({CHUNK_SIZE}))"
BITS = f"bits::bit({CHUNK_SIZE})"  # a row leaves out the zeros at the end


@dataclass(frozen=True)
class StoredBitmaps:
    """The rows of a table that hold some graphs at some threshold.

    `keys`, in the methods, are the conditions on the table's columns that select the bitmap.
    """

    table: str
    has_lists: bool
    graphs: tuple[str, ...]  # conditions too
    of_one_graph: bool
    possible: int  # the level that has all that pass
    sure: int  # the level at which all pass

    @property
    def is_exact(self) -> bool:
        return self.possible == self.sure

    @property
    def has_count(self) -> bool:
        """Whether a bitmap's rows have each of its members once, and no other."""
        return self.is_exact and self.of_one_graph

    def selects(self, keys: list[str], aliases: Aliases) -> list[str]:
        sure = "TRUE" if self.is_exact else f"highest >= {self.sure}"
        chunks = self.rows(keys)
        if not self.has_lists:
            return [chunks.select(["chunk", BITS, sure])]
        lists, listed = self.rows(keys), aliases("listed")
        chunks.where("bits IS NOT NULL")
        lists.join(f"unnest(members) AS {listed}(at)")
        member = f"(chunk << {CHUNK_SHIFT}) + {listed}.at"
        return [chunks.select(["chunk", BITS, sure]), as_bits(lists, member, sure)]

    def count(self, keys: list[str]) -> str:
        assert self.has_count
        return self.rows(keys).select(["COALESCE(sum(count), 0)"])

    def rows(self, keys: list[str]) -> Body:
        level = f"lowest <= {self.sure} AND highest >= {self.possible}"
        return Body([(self.table, None)], [*keys, *self.graphs, level])


def has_bitmap(table: str, node: int | str) -> str:
    return f"EXISTS (SELECT FROM {table} WHERE o = {node})"


def as_bits(rows: Body, member: str, sure: str = "TRUE") -> str:
    """A query for the chunks that have these ids."""
    bits = f"obdb_meta.bits_of((({member}) & {CHUNK_SIZE - 1})::integer, 1)"
    tail = "GROUP BY 1" if sure == "TRUE" else "GROUP BY 1, 3"
    return rows.select([f"({member}) >> {CHUNK_SHIFT}", bits, sure], tail=tail)


def graphs_of(catalog: Catalog, bitmaps: Bitmaps) -> frozenset[int] | None:
    """The graphs that may have members; None for many."""
    relation = union(map(catalog.reasoner.entailed, bitmaps.properties))
    return catalog.graphs_of(properties_in(same_subjects(relation)))


def find_bitmaps(
    catalog: Catalog,
    bitmaps: Bitmaps,
    graphs: Graphs,
    graph_column: str | None,
    threshold: Decimal | None,
) -> StoredBitmaps | None:
    """None if the table cannot tell these graphs from the others."""
    held_in = None if bitmaps.merged else graphs_of(catalog, bitmaps)
    if held_in is not None and graph_column:
        read = [f"graph = {graph_column}", one_of(graph_column, held_in)]
    elif held_in is not None:
        read = graphs.conditions("graph", held_in)
    elif graphs in (EVERY_GRAPH, Graphs(frozenset({DEFAULT_GRAPH}))):
        read = [one_of("graph", graphs.ids or [ALL_GRAPHS])]
    else:
        return None
    graded = any(catalog.graded_steps(catalog.held_by(bitmaps, p)) for p in bitmaps.properties)
    levels = bitmaps.levels(threshold if graded else None)
    of_one_graph = bitmaps.merged or graphs.keeps_distinct(held_in)
    table = catalog.bitmaps[bitmaps].name
    return StoredBitmaps(table, bitmaps.is_declared, tuple(read), of_one_graph, *levels)

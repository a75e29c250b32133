"""Stores the labels of hierarchies, and keeps them right."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import count

from obdb.labeling.interval import SLOT_WIDTH, Edge, Label, label_graph
from obdb.labeling.interval_update import update_labels
from obdb.schema.access.labelled import LABEL_NODE, LABEL_RANGE, positions_of
from obdb.schema.access.scanner import Scanner
from obdb.schema.catalog import Hierarchy
from obdb.schema.relations import Relation, inverse
from obdb.schema.sql import Connection, id_rows, one_of

# Labels are made afresh when updates have left this many times the ranges that they started with.
_FRAGMENTATION_LIMIT = 3
_FRAGMENTATION_ALLOWANCE = 1000
_LARGE = 2000  # rows, from which on statistics are worth refreshing


def build_hierarchy(
    connection: Connection, scanner: Scanner, edges: Relation, *, may_invert: bool
) -> Hierarchy:
    """Labels the edges under a new number. The caller drops any old labels afterwards."""
    pairs = sorted(set(connection.execute(scanner.rows(edges, None, None).select("so"))))
    if may_invert and len({parent for _, parent in pairs}) > len({child for child, _ in pairs}):
        # As with has-part: a tree read from its leaves would need a range for each ancestor.
        edges, pairs = inverse(edges), [(parent, child) for child, parent in pairs]

    taken = connection.execute("""
        SELECT number FROM obdb_meta.hierarchy
        UNION SELECT hierarchy FROM obdb_meta.binary_table""").fetchall()
    number = next(number for number in count() if (number,) not in taken)
    first, _ = positions_of(number)
    labels = label_graph(pairs, first)
    ranges = _insert_labels(connection, number, labels)
    hierarchy = Hierarchy(
        number, str(edges), len(labels), ranges, ranges, first + len(labels) * SLOT_WIDTH
    )
    connection.execute(
        "INSERT INTO obdb_meta.hierarchy VALUES (%s, %s, %s, %s, %s, %s)",
        [number, hierarchy.edges, hierarchy.nodes, ranges, ranges, hierarchy.next_free],
    )
    if ranges > _LARGE:
        connection.execute(f"ANALYZE {LABEL_NODE}, {LABEL_RANGE}")
    return hierarchy


def drop_hierarchy(connection: Connection, hierarchy: Hierarchy) -> None:
    first, last = positions_of(hierarchy.number)
    connection.execute(f"""
        DELETE FROM {LABEL_NODE} WHERE position BETWEEN {first} AND {last};
        DELETE FROM {LABEL_RANGE} WHERE int8range(lo, hi, '[]') && int8range({first}, {last});
        DELETE FROM obdb_meta.hierarchy WHERE number = {hierarchy.number}""")


def is_worn(hierarchy: Hierarchy) -> bool:
    limit = hierarchy.fresh_ranges * _FRAGMENTATION_LIMIT + _FRAGMENTATION_ALLOWANCE
    return hierarchy.ranges > limit


def update_hierarchy(
    connection: Connection,
    scanner: Scanner,
    hierarchy: Hierarchy,
    edges: Relation,
    touched: Collection[Edge],
) -> tuple[Hierarchy, set[int]]:
    """`touched` are the edges that may have come or gone. Also returns the new nodes."""
    scan = scanner.rows(edges, None, None)
    scan.body.join(id_rows(touched, "w", "s", "o"))
    present = set(connection.execute(scan.pin("w.s", "w.o").select("so")))
    graph = StoredHierarchy(connection, scanner, hierarchy.number, edges)
    changes = update_labels(graph, present, set(touched) - present, hierarchy.next_free)

    if changes.before:
        for table in (LABEL_NODE, LABEL_RANGE):
            connection.execute(
                f"DELETE FROM {table} WHERE hierarchy = {hierarchy.number}"
                f" AND {one_of('node', changes.before)}"
            )
    ranges = _insert_labels(connection, hierarchy.number, changes.after)
    new_nodes = changes.after.keys() - changes.before.keys()
    hierarchy = replace(
        hierarchy,
        nodes=hierarchy.nodes + len(new_nodes),
        ranges=hierarchy.ranges + ranges - sum(len(old.ranges) for old in changes.before.values()),
        next_free=changes.next_free,
    )
    connection.execute(
        "UPDATE obdb_meta.hierarchy SET nodes = %s, ranges = %s, next_free = %s WHERE number = %s",
        [hierarchy.nodes, hierarchy.ranges, hierarchy.next_free, hierarchy.number],
    )
    return hierarchy, new_nodes


def _insert_labels(connection: Connection, number: int, labels: Mapping[int, Label]) -> int:
    cursor = connection.cursor()
    with cursor.copy(f"COPY {LABEL_NODE} FROM STDIN") as copy:
        for node, label in labels.items():
            copy.write_row((node, label.position, label.slot_end, number, label.cyclic))
    with cursor.copy(f"COPY {LABEL_RANGE} FROM STDIN") as copy:
        for node in sorted(labels):
            for lo, hi in labels[node].ranges:
                copy.write_row((node, lo, hi, number))
    return cursor.rowcount


class StoredHierarchy:
    def __init__(
        self, connection: Connection, scanner: Scanner, number: int, edges: Relation
    ) -> None:
        self._connection = connection
        self._scanner = scanner
        self._number = number
        self._edges = edges

    def labels(self, nodes: Collection[int]) -> dict[int, Label]:
        rows = self._connection.execute(f"""
            SELECT node, position, slot_end, cyclic, lo, hi FROM {LABEL_NODE} n, LATERAL (
                SELECT array_agg(lo ORDER BY lo) AS lo, array_agg(hi ORDER BY lo) AS hi
                FROM {LABEL_RANGE} WHERE node = n.node AND hierarchy = n.hierarchy) r
            WHERE hierarchy = {self._number} AND {one_of("node", nodes)}""")
        return {
            node: Label(position, slot_end, tuple(zip(lo, hi, strict=True)), cyclic)
            for node, position, slot_end, cyclic, lo, hi in rows
        }

    def ancestors(self, nodes: Collection[int]) -> set[int]:
        rows = self._connection.execute(f"""
            SELECT DISTINCT r.node FROM {LABEL_NODE} n, LATERAL (
                SELECT node FROM {LABEL_RANGE} WHERE int8range(lo, hi, '[]') @> n.position
                OFFSET 0) r
            WHERE hierarchy = {self._number} AND {one_of("n.node", nodes)}""")
        return {node for (node,) in rows}

    def edges_into(self, parents: Collection[int]) -> list[Edge]:
        scan = self._scanner.rows(self._edges, None, None)
        scan.body.where(one_of(scan.o, parents))
        return self._connection.execute(scan.select("so", distinct=True)).fetchall()

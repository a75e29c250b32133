"""Interval labels, which all hierarchies keep in the same two tables."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from obdb.labeling.components import components
from obdb.labeling.degrees import TNorm
from obdb.labeling.interval import SLOT_WIDTH, Edge, Label, Range, children_of, cover, label_graph
from obdb.labeling.interval_update import LabelChanges, LabelledGraph, update_labels
from obdb.rewriter.sql.scans.graded import LABEL_DEGREE
from obdb.rewriter.sql.scans.intervals import LABEL_NODE, LABEL_RANGE, positions_of
from obdb.schema.catalog.catalog import Hierarchy
from obdb.schema.sql import Connection, one_of
from obdb.schema.terms.dictionary import describe
from obdb.storage.influence import touched_pairs
from obdb.storage.labels.degrees import DegreeRanges
from obdb.storage.labels.store import LabelStore
from obdb.storage.quads import Ids

# A hierarchy is relabelled when updates have multiplied its ranges by this factor.
_FRAGMENTATION_LIMIT = 3
_FRAGMENTATION_ALLOWANCE = 1000
_MANY_EDGES = 1000  # a change of fewer is always patched in
_LARGE = 2000  # ranges, from which on ANALYZE is worth its cost


def drop_intervals(connection: Connection, hierarchy: Hierarchy) -> None:
    first, last = positions_of(hierarchy.number)
    connection.execute(f"""
        DELETE FROM {LABEL_NODE} WHERE position BETWEEN {first} AND {last};
        DELETE FROM {LABEL_RANGE} WHERE int8range(lo, hi, '[]') && int8range({first}, {last});
        DELETE FROM {LABEL_DEGREE} WHERE int8range(lo, hi, '[]') && int8range({first}, {last})""")


class IntervalStore(LabelStore):
    def build(self, hierarchy: Hierarchy, pairs: Sequence[Edge]) -> Hierarchy:
        first, _ = positions_of(hierarchy.number)
        labels = self._label(pairs, first)
        ranges = self._insert(hierarchy.number, labels)
        if degrees := self._degrees(hierarchy):
            hierarchy = replace(hierarchy, graded_ranges=degrees.build(labels))
        if ranges > _LARGE:
            self.connection.execute(f"ANALYZE {LABEL_NODE}, {LABEL_RANGE}, {LABEL_DEGREE}")
        next_free = first + len(labels) * SLOT_WIDTH
        return replace(
            hierarchy, nodes=len(labels), ranges=ranges, fresh_ranges=ranges, next_free=next_free
        )

    def patch(self, hierarchy: Hierarchy, quads: Ids) -> Hierarchy | None:
        touched = touched_pairs(self.stated, quads)
        if len(touched) > max(_MANY_EDGES, hierarchy.nodes // 10):
            return None
        graph = _StoredGraph(self, hierarchy.number)
        changes = self._changes(graph, touched, hierarchy.next_free)
        for table in (LABEL_NODE, LABEL_RANGE) if changes.before else ():
            self.connection.execute(
                f"DELETE FROM {table} WHERE hierarchy = {hierarchy.number}"
                f" AND {one_of('node', changes.before)}"
            )
        ranges = hierarchy.ranges + self._insert(hierarchy.number, changes.after)
        ranges -= sum(len(old.ranges) for old in changes.before.values())
        if ranges > hierarchy.fresh_ranges * _FRAGMENTATION_LIMIT + _FRAGMENTATION_ALLOWANCE:
            return None
        new_nodes = changes.after.keys() - changes.before.keys()
        self.findings.newly_labelled[hierarchy.number] |= new_nodes
        nodes = hierarchy.nodes + len(new_nodes)
        if degrees := self._degrees(hierarchy):
            # Degrees can change only from below a changed edge's child to above a changed edge's
            # parent.
            stale = graph.ancestors({parent for _, parent in touched})
            edges = degrees.edges_into(stale)
            moved = {child for child, _ in touched}
            labels = graph.labels(moved | {child for child, _ in edges})
            more = degrees.patch(stale, moved & labels.keys(), edges, labels)
            hierarchy = replace(hierarchy, graded_ranges=hierarchy.graded_ranges + more)
        return replace(hierarchy, nodes=nodes, ranges=ranges, next_free=changes.next_free)

    def problems(self, hierarchy: Hierarchy) -> Iterator[str]:
        connection, number = self.connection, hierarchy.number
        nodes = connection.execute(f"SELECT node FROM {LABEL_NODE} WHERE hierarchy = {number}")
        labels = _StoredGraph(self, number).labels([node for (node,) in nodes])
        edges = self.all_edges()
        for child, parent in edges:
            if child not in labels or parent not in labels:
                node = parent if child in labels else child
                yield f"{describe(connection, node)} has an edge of an order, and no label"
                return
        slots = {node: (label.position, label.slot_end) for node, label in labels.items()}
        limits = [
            (0, positions_of(number)[0] - 1),
            *sorted(slots.values()),
            (hierarchy.next_free, 0),
        ]
        if any(before[1] >= after[0] for before, after in pairwise(limits)):
            yield f"the positions of hierarchy {number} overlap"
        whole_slots = sum(position % SLOT_WIDTH == 0 for position, _ in slots.values())
        if whole_slots * SLOT_WIDTH != hierarchy.next_free - positions_of(number)[0]:
            yield f"hierarchy {number} has a slot without a node"
        expected = self._cover(edges, slots)
        if wrong := [node for node in labels if labels[node] != expected[node]]:
            yield f"{len(wrong)} labels are wrong, such as that of {describe(connection, wrong[0])}"
        sizes = (len(labels), sum(len(label.ranges) for label in labels.values()))
        if sizes != (hierarchy.nodes, hierarchy.ranges):
            yield f"the recorded size of hierarchy {number} is not that of its labels"
        if degrees := self._degrees(hierarchy):
            yield from degrees.problems(labels, hierarchy.graded_ranges)

    def _changes(
        self, graph: LabelledGraph, touched: Collection[Edge], next_free: int
    ) -> LabelChanges:
        present = self.present_among(touched)
        return update_labels(graph, present, set(touched) - present, next_free)

    def _label(self, pairs: Sequence[Edge], first_position: int) -> dict[int, Label]:
        return label_graph(pairs, first_position)

    def _cover(self, pairs: Sequence[Edge], slots: Mapping[int, Range]) -> dict[int, Label]:
        children = children_of(pairs, slots)
        return cover(components(children), children, slots, {})

    def _degrees(self, hierarchy: Hierarchy) -> DegreeRanges | None:
        if hierarchy.tnorm is None:
            return None
        return DegreeRanges(self, hierarchy.number, TNorm(hierarchy.tnorm))

    def _insert(self, number: int, labels: Mapping[int, Label]) -> int:
        nodes = ((node, *label[:2], number, label.cyclic) for node, label in labels.items())
        self.copy_rows(LABEL_NODE, nodes)
        ranges = ((node, *each, number) for node in sorted(labels) for each in labels[node].ranges)
        return self.copy_rows(LABEL_RANGE, ranges)


class _StoredGraph:
    def __init__(self, store: LabelStore, number: int) -> None:
        self._store = store
        self._number = number

    def labels(self, nodes: Collection[int]) -> dict[int, Label]:
        rows = self._store.connection.execute(f"""
            SELECT node, position, slot_end, cyclic, lo, hi FROM {LABEL_NODE} n, LATERAL (
                SELECT array_agg(lo ORDER BY lo) AS lo, array_agg(hi ORDER BY lo) AS hi
                FROM {LABEL_RANGE} WHERE node = n.node AND hierarchy = n.hierarchy) r
            WHERE hierarchy = {self._number} AND {one_of("node", nodes)}""")
        return {
            node: Label(position, slot_end, tuple(zip(lo or (), hi or (), strict=True)), cyclic)
            for node, position, slot_end, cyclic, lo, hi in rows
        }

    def ancestors(self, nodes: Collection[int]) -> set[int]:
        rows = self._store.connection.execute(f"""
            SELECT DISTINCT r.node FROM {LABEL_NODE} n, LATERAL (
                SELECT node FROM {LABEL_RANGE} WHERE int8range(lo, hi, '[]') @> n.position
                OFFSET 0) r
            WHERE hierarchy = {self._number} AND {one_of("n.node", nodes)}""")
        return {node for (node,) in rows}

    def edges_into(self, parents: Collection[int]) -> list[Edge]:
        return self._store.edges_at("o", parents)

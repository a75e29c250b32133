"""Interval labels for a composition of orders, computed without listing its pairs."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache, cached_property

from obdb.labeling.composed import Links, strictly_below, without
from obdb.labeling.interval import SLOT_WIDTH, Edge, Label, Range, merge, slots_of
from obdb.labeling.interval_update import LabelChanges, LabelledGraph
from obdb.schema.ontology.class_relations import Composed, as_composed
from obdb.schema.ontology.relations import EMPTY, Relation, inverse, union
from obdb.schema.sql import id_array, nested
from obdb.storage.labels.intervals import IntervalStore


class ComposedStore(IntervalStore):
    @cached_property
    def _composed(self) -> Composed:
        composed = as_composed(self.edges)
        assert composed is not None
        return composed

    @property
    def stated(self) -> Relation:
        return union(self._composed)

    def all_edges(self) -> list[Edge]:
        return sorted(set[Edge]().union(*self._all_links))

    def _label(self, pairs: Sequence[Edge], first_position: int) -> dict[int, Label]:
        return self._cover(pairs, slots_of(pairs, first_position))

    def _cover(self, pairs: Sequence[Edge], slots: Mapping[int, Range]) -> dict[int, Label]:
        below = strictly_below(self._all_links, slots, slots)
        return {node: _label_of(slot, below[node]) for node, slot in slots.items()}

    def _changes(
        self, graph: LabelledGraph, touched: Collection[Edge], next_free: int
    ) -> LabelChanges:
        """Only the nodes above a changed edge get other ranges, at the slots of those below it."""
        steps = self.stated
        moved = self._reached(inverse(steps), {child for child, _ in touched})
        stale = self._reached(steps, {parent for _, parent in touched})
        links = self._links(self._reached(steps, moved))
        old = graph.labels(moved | stale)
        slots = {node: (label.position, label.slot_end) for node, label in old.items()}
        # A new node gets no room in its parent's slot: not all that is above the one need be above
        # the other.
        linked = {node for edges in links for edge in edges for node in edge}
        for node in sorted((linked & (moved | stale)) - old.keys()):
            slots[node], next_free = (next_free, next_free + SLOT_WIDTH - 1), next_free + SLOT_WIDTH
            stale.add(node)
        moved_slots = {node: slots[node] for node in moved & slots.keys()}
        window = merge(moved_slots.values())
        after = {}
        for node, below in strictly_below(links, moved_slots, stale & slots.keys()).items():
            label = _label_of(slots[node], below)
            if before := old.get(node):
                ranges = merge([*label.ranges, *without(before.ranges, window)])
                cyclic = label.cyclic if node in moved else before.cyclic
                label = label._replace(ranges=ranges, cyclic=cyclic)
            if label != before:
                after[node] = label
        return LabelChanges({node: old[node] for node in after if node in old}, after, next_free)

    @cached_property
    def _all_links(self) -> Links:
        return self._links(None)

    def _links(self, children: Collection[int] | None) -> Links:
        @cache
        def edges(relation: Relation) -> Collection[Edge]:
            scan = self.scanner.rows(relation, None, None)
            if children is not None:
                scan.body.where(f"{scan.s} = ANY({id_array(children)})")
            return () if relation == EMPTY else set(self.connection.execute(scan.select("so")))

        return Links(*map(edges, self._composed))

    def _reached(self, steps: Relation, starts: Iterable[int]) -> set[int]:
        step = self.scanner.rows(steps, "reached.node", None).select("o", tail="OFFSET 0")
        rows = self.connection.execute(f"""
            WITH RECURSIVE reached(node) AS (
                SELECT unnest({id_array(starts)})
                UNION SELECT step.o FROM reached, LATERAL {nested(step)} AS step)
            TABLE reached""")
        return {node for (node,) in rows}


def _label_of(slot: Range, below: tuple[Range, ...]) -> Label:
    cyclic = any(lo <= slot[0] <= hi for lo, hi in below)
    return Label(*slot, merge([slot, *below]), cyclic)

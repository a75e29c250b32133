"""How many pairs a relation has. Labels tell what PostgreSQL cannot know: the size of a subtree."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from obdb.labeling.interval import SLOT_WIDTH
from obdb.rewriter.optimizer.costs.costed import Domain
from obdb.rewriter.plan.environment import Environment
from obdb.schema.catalog.bitmap_tables import Side
from obdb.schema.catalog.distributions import Distribution
from obdb.schema.catalog.layout import column_of
from obdb.schema.catalog.lookups import Span
from obdb.schema.ontology.relations import (
    Given,
    Relation,
    Spread,
    Stored,
    as_given,
    oriented_parts,
    parts_of,
)
from obdb.schema.terms.ids import INLINE
from obdb.schema.terms.vocabulary import TYPE

# Guesses, where nothing better is known.
USUAL_REACH = 8
_SHARE_WITHIN_A_SHAPE = 0.02
_FEWEST_SAMPLED = 200  # triples. With fewer, any plan will do
_MOST_FOLLOWED = 500  # nodes that a trial of a recursion may reach


class Size(NamedTuple):
    """The pairs that have the given constants, and the domains of the whole relation's ends."""

    rows: float
    subjects: Domain
    objects: Domain

    def flipped(self) -> "Size":
        return Size(self.rows, self.objects, self.subjects)


class Sizes:
    def __init__(self, environment: Environment) -> None:
        self._scanner = environment.scanner
        self._catalog = environment.catalog
        self._lookups = environment.scanner.lookups
        self.of_relation = cache(self._of_relation)
        self.nodes_and_reach = cache(self._nodes_and_reach)

    def _of_relation(self, relation: Relation, s: int | None, o: int | None) -> Size:
        parts = [
            self._of_part(part, o, s).flipped() if flipped else self._of_part(part, s, o)
            for part, flipped in oriented_parts(relation)
        ]
        if len(parts) == 1:
            return parts[0]
        subjects = max((part.subjects.size for part in parts), default=1)
        objects = max((part.objects.size for part in parts), default=1)
        return Size(sum(part.rows for part in parts), Domain(subjects), Domain(objects))

    def of_closure(self, edges: Relation, s: int | None, o: int | None) -> Size:
        """The pairs that chains of the edges link, each node with itself too."""
        nodes, reach = self.nodes_and_reach(edges)
        if s is not None and o is not None:
            rows = 0.5
        elif o is not None:
            rows = self.reached(edges, o, backwards=True)
        else:
            rows = nodes * reach if s is None else self.reached(edges, s, backwards=False)
        return Size(rows, Domain(nodes), Domain(nodes))

    def _nodes_and_reach(self, edges: Relation) -> tuple[float, float]:
        """How many nodes the edges link, and to how many one leads on average."""
        labelled = self._catalog.labelled(edges)
        if as_given(edges):
            nodes: float = max(1, labelled[0].nodes if labelled else self._catalog.size_of(edges))
            return nodes, 1 + min(nodes * _SHARE_WITHIN_A_SHAPE, USUAL_REACH)
        if labelled and labelled[0].table is None and labelled[0].nodes >= _FEWEST_SAMPLED:
            return labelled[0].nodes, self._lookups.mean_ancestors(labelled[0])
        whole = self.of_relation(edges, None, None)
        nodes = max(whole.subjects.size, whole.objects.size)
        return nodes, min(nodes, USUAL_REACH)

    def span(self, edges: Relation, node: int, *, backwards: bool) -> Span | None:
        """The positions that the edges lead to from a node, or lead from if `backwards`."""
        if not (labelled := self._scanner.hierarchy_of(edges)):
            return None
        return self._lookups.span(labelled[0], node, upward=labelled[1] != backwards)

    def reached(self, edges: Relation, node: int, *, backwards: bool) -> float:
        if self._scanner.hierarchy_of(edges):
            span = self.span(edges, node, backwards=backwards)
            return span.width / SLOT_WIDTH if span else 1
        nodes, reach = self.nodes_and_reach(edges)
        if as_given(edges) or (self._scanner.labels and self._catalog.labelled(edges)):
            return max(reach, nodes * _SHARE_WITHIN_A_SHAPE)
        if nodes < _FEWEST_SAMPLED or not self._is_stored(edges):
            return reach
        found = self._scanner.count_reached(edges, node, backwards, _MOST_FOLLOWED)
        return found if found < _MOST_FOLLOWED else max(2 * found, nodes / 20)

    def mean_reached(
        self, edges: Relation, nodes: Sequence[int], *, backwards: bool
    ) -> float | None:
        """The same for some nodes, if their labels tell at one go."""
        labelled = self._scanner.hierarchy_of(edges)
        if not labelled or labelled[1] != backwards or labelled[0].nodes < _FEWEST_SAMPLED:
            return None
        return max(1, self._lookups.width_below(labelled[0], nodes) / SLOT_WIDTH / len(nodes))

    def _is_stored(self, edges: Relation) -> bool:
        return all(isinstance(part, Stored) for part, _ in oriented_parts(edges))

    def _of_part(self, part: Stored | Given | Spread, s: int | None, o: int | None) -> Size:
        if isinstance(part, Stored):
            return self._of_property(part.property, s, o)
        if isinstance(part, Given):
            nodes = max(1, self._catalog.size_of(part) / max(1, len(part.paths)))
            fixed = (s is not None) + (o is not None)
            rows = (nodes * nodes, nodes, 1)[fixed] * _SHARE_WITHIN_A_SHAPE
            return Size(max(rows, 0.5), Domain(nodes), Domain(nodes))
        if part.is_closure:
            return self.of_closure(part.steps, s, o)
        return self._of_spread(part, s, o)

    def _of_spread(self, part: Spread, s: int | None, o: int | None) -> Size:
        base = self.of_relation(part.base, None, None)
        nodes, reach = self.nodes_and_reach(part.steps)
        objects, subjects = Domain(max(nodes, base.objects.size)), base.subjects
        if o is None:
            rows = min(base.rows * reach, subjects.size * objects.size)
        else:
            rows = min(self._rows_below(part, base, objects.size, o), subjects.size)
            if s is None and self._is_typing(part.base):
                subjects = Domain(max(rows, 1))
        return Size(rows if s is None else rows / subjects.size, subjects, objects)

    def _rows_below(self, part: Spread, base: Size, nodes: float, o: int) -> float:
        for bitmaps in self._catalog.bitmaps_of.get((part, Side.SUBJECTS), ()):
            if members := self._catalog.bitmaps[bitmaps].sizes.get(o):
                return members
        span = self.span(part.steps, o, backwards=True)
        if span is None and self._scanner.hierarchy_of(part.steps):
            return self.of_relation(part.base, None, o).rows
        labelled = self._scanner.hierarchy_of(part.steps)
        if span and labelled and isinstance(part.base, Stored) and base.rows >= _FEWEST_SAMPLED:
            table = self._catalog.layout.own.get(part.base.property)
            if table and table.hierarchy == labelled[0].number:
                found = self._lookups.distributions([table.name], "position", base.rows)
                share = found[table.name].share_within(span.ranges) if found else None
                if share is not None:
                    return max(1, base.rows * found[table.name].filled * share)
        by_nodes = base.rows * self.reached(part.steps, o, backwards=True) / nodes
        return max(by_nodes, self.of_relation(part.base, None, o).rows)

    def _is_typing(self, relation: Relation) -> bool:
        """A class's instances are a domain: the things that have a property tend to share one."""
        return any(
            isinstance(part, Stored) and part.property == TYPE for part in parts_of(relation)
        )

    def _of_property(self, prop: int, s: int | None, o: int | None) -> Size:
        usage = self._catalog.usage.get(prop)
        if usage is None:
            return Size(0, Domain(1), Domain(1))
        rows = max(usage.triples, 1)
        of_subjects, of_objects = self._distributions(prop) if rows >= _FEWEST_SAMPLED else ((), ())
        # Tables grow between two samples, and their values with them unless those are few.
        sampled = sum(each.rows for each in of_objects) or rows
        subjects = min(rows, sum(each.distinct for each in of_subjects) * rows / sampled or rows)
        distinct = max((each.distinct for each in of_objects), default=rows / 2)
        if any(each.distinct > each.rows / 2 for each in of_objects):  # no two tables share them
            distinct = sum(each.distinct for each in of_objects) * rows / sampled
        objects = Domain(
            max(1, min(rows, distinct)),
            max(of_objects, key=lambda each: each.rows, default=None),
            len(usage.object_codes) == 1 and min(usage.object_codes) >= INLINE,
        )
        found: float = rows
        if o is not None and of_objects:
            found = sum(each.rows * each.share_of(o) for each in of_objects) * rows / sampled
        elif o is not None:
            found = rows / objects.size
        if s is not None:
            found /= subjects
        elif o is not None and prop == TYPE:
            subjects = found
        return Size(found, Domain(max(1, subjects)), objects)

    def _distributions(self, prop: int) -> tuple[list[Distribution], list[Distribution]]:
        """Of the subjects and of the objects, in each table that holds the property."""
        usage, layout, lookups = self._catalog.usage[prop], self._catalog.layout, self._lookups
        tables = [layout.by_number[number].name for number in usage.column_codes]
        objects = [*lookups.distributions(tables, column_of(prop), usage.triples).values()]
        subjects = [Distribution(each.rows, each.rows) for each in objects]
        if usage.has_binary_rows and prop in layout.own:
            table = [layout.own[prop].name]
            subjects += lookups.distributions(table, "s", usage.triples).values()
            objects += lookups.distributions(table, "o", usage.triples).values()
        elif usage.has_binary_rows and not objects:
            sample = lookups.sample(layout.shared.name, prop, usage.triples)
            subjects, objects = ([sample["s"]], [sample["o"]]) if sample else ([], [])
        return subjects, objects

"""Applies the axioms that ask only which classes a node is in, such as intersections.

In SQL, an intersection is a join for each of its classes, and one class can be in thousands of
intersections. Here each axiom is filed under its rarest class, and is tried once for all the nodes
that have the same stored types.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from decimal import Decimal
from functools import cached_property, reduce
from typing import Any, NamedTuple

from obdb.labeling.degrees import TNorm
from obdb.rules.focus import within
from obdb.rules.matching import BATCH, Matcher, is_resource
from obdb.rules.rule_sets import RuleSet, Touched
from obdb.rules.templates import Axiom
from obdb.rules.types import Degrees, Types
from obdb.schema.ontology.reasoner import Reasoner
from obdb.schema.terms.term import Term
from obdb.schema.terms.vocabulary import TYPE
from obdb.storage.tables.conclusions import Conclusion


class _Entry(NamedTuple):
    """Whatever is in all the classes has the property and the object."""

    axiom: Axiom
    classes: list[int]
    prop: int
    obj: int


class MembershipRules(RuleSet):
    """Each premise is `?x a ?class`, and the axioms give the classes and all but ?x of the head."""

    def properties(self, ids: Mapping[Term, int], reasoner: Reasoner) -> set[int | None]:
        return {TYPE, *self._objects} if self.axioms else set()

    def conclusions(
        self, matcher: Matcher, ids: Mapping[Term, int], touched: Touched | None = None
    ) -> Iterator[list[Conclusion]]:
        types, tnorm = Types(matcher), matcher.catalog.ontology.tnorm
        found = self._near(touched) if touched else types.members(self._by_rarest)
        nodes = sorted(filter(is_resource, found))
        for start in range(0, len(nodes), BATCH):
            batch: list[Conclusion] = []
            for group, graphs in types.grouped(nodes[start : start + BATCH]):
                outcomes = self._outcomes(graphs, types.in_any_graph(graphs), tnorm)
                for (graph, prop, obj), (degree, entry) in outcomes.items():
                    for node in group:
                        premises = [(node, TYPE, of_class) for of_class in entry.classes]
                        key = (node, graph, prop, obj)
                        batch.append(Conclusion(key, degree, entry.axiom.key, premises))
                    if len(batch) >= BATCH:
                        yield batch
                        batch = []
            yield batch

    def _near(self, touched: Touched) -> set[int]:
        region = within(touched.gained, None, {TYPE}, self._uses.keys())
        for prop, objects in self._objects.items():
            region.add(within(touched.lost, None, {prop}, objects))
        return region.subjects()

    def _outcomes(
        self, graphs: Mapping[int, Degrees], anywhere: Degrees, tnorm: TNorm
    ) -> dict[tuple[int, int, int], tuple[Decimal, _Entry]]:
        """What follows for a node with these classes, by graph, property and object."""
        best: dict[tuple[int, int, int], tuple[Decimal, _Entry]] = {}
        for rarest in self._by_rarest.keys() & anywhere.keys():
            for entry in self._by_rarest[rarest]:
                if not all(map(anywhere.__contains__, entry.classes)):
                    continue
                first, *others = entry.classes
                rest = reduce(tnorm.combine, map(anywhere.__getitem__, others), entry.axiom.degree)
                for graph, classes in graphs.items():
                    key = (graph, entry.prop, entry.obj)
                    held = classes.get(entry.obj, 0) if entry.prop == TYPE else 0
                    degree = tnorm.combine(rest, classes[first]) if first in classes else None
                    if degree and degree > (best[key][0] if key in best else held):
                        best[key] = degree, entry
        return best

    @cached_property
    def _entries(self) -> list[_Entry]:
        entries = []
        for axiom in self.axioms.values():
            assert axiom.rule.head
            values: Mapping[Any, int] = axiom.values
            _, prop, obj = axiom.rule.head
            classes = [values[of_class] for _, _, of_class in axiom.rule.premises]
            entries.append(_Entry(axiom, classes, values.get(prop, TYPE), values[obj]))
        return entries

    @cached_property
    def _uses(self) -> Counter[int]:
        return Counter(of_class for entry in self._entries for of_class in entry.classes)

    @cached_property
    def _by_rarest(self) -> dict[int, list[_Entry]]:
        index: defaultdict[int, list[_Entry]] = defaultdict(list)
        for entry in self._entries:
            # On a tie, the last: a definition usually has its broad class first.
            index[min(reversed(entry.classes), key=self._uses.__getitem__)].append(entry)
        return dict(index)

    @cached_property
    def _objects(self) -> dict[int, set[int]]:
        """The objects of the heads, by property."""
        objects: defaultdict[int, set[int]] = defaultdict(set)
        for entry in self._entries:
            objects[entry.prop].add(entry.obj)
        return dict(objects)

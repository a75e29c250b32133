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

from obdb.labeling.degrees import ONE, TNorm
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
    needed: frozenset[int]  # the same, for a quick test
    prop: int
    obj: int


class MembershipRules(RuleSet):
    """Each premise is `?x a ?class`, and the axioms give the classes and all but ?x of the head."""

    def properties(
        self, ids: Mapping[Term, int], reasoner: Reasoner, *, heads: bool
    ) -> set[int | None]:
        return {TYPE, *(self._objects if heads else ())}

    def conclusions(
        self, matcher: Matcher, ids: Mapping[Term, int], touched: Touched | None = None
    ) -> Iterator[list[Conclusion]]:
        types, tnorm = Types(matcher), matcher.catalog.ontology.tnorm
        found = self._near(touched) if touched else types.members(set(self._by_rarest))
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
        held, index = set(anywhere), self._by_rarest
        fitting = [each for c in index.keys() & held for each in index[c] if each.needed <= held]
        for graph, classes in graphs.items():
            for entry in fitting:
                key = (graph, entry.prop, entry.obj)
                had = classes.get(entry.obj, 0) if entry.prop == TYPE else 0
                had = best[key][0] if key in best else had
                # No t-norm gives more than the first premise has.
                if (degree := classes.get(entry.classes[0])) and degree > had:
                    others = [entry.axiom.degree, *map(anywhere.__getitem__, entry.classes[1:])]
                    degree = reduce(tnorm.combine, filter(ONE.__ne__, others), degree)
                    if degree > had:
                        best[key] = degree, entry
        return best

    @cached_property
    def _entries(self) -> list[_Entry]:
        entries = []
        for axiom in (each for each in self.axioms.values() if not each.is_redundant):
            assert axiom.rule.head
            values: Mapping[Any, int] = axiom.values
            _, prop, obj = axiom.rule.head
            classes = [values[of_class] for _, _, of_class in axiom.rule.premises]
            entries.append(
                _Entry(axiom, classes, frozenset(classes), values.get(prop, TYPE), values[obj])
            )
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

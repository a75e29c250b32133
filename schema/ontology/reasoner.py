"""Turns the ontology into a relation for each property, which gives all its entailed triples.

Properties are signed here, and -p is p read backwards, so that inverse and symmetric properties are
inclusions like subproperties. Properties that include each other with degree 1 form a *family*.
The edges between classes that restrictions give are joined in last, since inverses, domains and
ranges hold only between individuals.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from decimal import Decimal
from functools import cached_property
from heapq import heappop, heappush

from obdb.labeling.components import components
from obdb.labeling.degrees import ONE
from obdb.schema.ontology.class_edges import is_stand_in, named_property
from obdb.schema.ontology.class_relations import ClassRelations, as_composed
from obdb.schema.ontology.model import Characteristic, Ontology
from obdb.schema.ontology.relations import (
    EMPTY,
    Given,
    Origin,
    Relation,
    Spread,
    Stored,
    as_given,
    beneath,
    edges_of,
    inverse,
    parts_of,
    same_subjects,
    spread,
    union,
    weighed,
)
from obdb.schema.ontology.role_box import role_box
from obdb.schema.terms.vocabulary import (
    AUTOMATIC,
    DOMAIN,
    GEOMETRIC_SCHEMES,
    GEOMETRY,
    INVERSE_OF,
    RANGE,
    SUBCLASS_OF,
    SUBPROPERTY_OF,
    TYPE,
)


class CircularOrderError(Exception):
    """The edges of an order depend on propagation by that same order."""

    def __init__(self, order: int) -> None:
        self.order = order


def _inclusions(ontology: Ontology) -> dict[int, dict[int, Decimal]]:
    """For each signed property, the properties that it includes, each with the degree."""
    inclusions = [
        (narrow, broad, ontology.degree_of(narrow, SUBPROPERTY_OF, broad))
        for narrow, broad in ontology.subproperties
    ]
    inclusions += [(prop, -prop, ONE) for prop in ontology.having(Characteristic.SYMMETRIC)]
    for one, other in ontology.inverses:
        degree = ontology.degree_of(one, INVERSE_OF, other)
        inclusions += [(one, -other, degree), (-other, one, degree)]
    included: defaultdict[int, dict[int, Decimal]] = defaultdict(dict)
    for narrow, broad, degree in sorted(inclusions):
        included[broad][narrow] = included[-broad][-narrow] = max(
            degree, included[broad].get(narrow, degree)
        )
    return dict(included)


class Reasoner:
    def __init__(
        self,
        ontology: Ontology,
        present: Collection[int] | None,
        concluded: Collection[int] = (),
        *,
        derived: bool = True,
        class_edges: bool = True,
    ) -> None:
        """`present` are the properties that have asserted triples; None assumes that all do.
        `concluded` are those that have triples from rules, and the stand-ins with class edges."""
        self._concluded = concluded
        self.ontology = ontology
        self._present = present
        self._has_class_edges = class_edges
        self._derives_types = derived and bool(ontology.domains or ontology.ranges)
        self._relations: dict[int, Relation] = {}

        self._included = _inclusions(ontology)
        surely = {
            broad: [narrow for narrow, degree in included.items() if degree == ONE]
            for broad, included in self._included.items()
        }
        self._family = {member: min(family) for family in components(surely) for member in family}

        self._transitive = {self._family_of(prop) for prop in ontology.transitive}
        self._classes = ClassRelations(role_box(ontology), concluded, self._stored)
        self._entailed: dict[int, Relation] = {}
        self._steps: dict[int, set[int]] = {}
        # The signed orders with class edges that a family's step stands for.
        self._class_steps: defaultdict[tuple[int, int], set[int]] = defaultdict(set)
        downward = ontology.having(Characteristic.SUBJECT_CONTAINS_OBJECT)
        transitive = ontology.transitive
        for propagation in ontology.propagations:
            if propagation.order in transitive:
                backwards = propagation.reverse != (propagation.order in downward)
                order = -propagation.order if backwards else propagation.order
                family, step = self._family_of(propagation.property), self._family_of(order)
                self._steps.setdefault(family, set()).add(step)
                if self._classes.roles.answers(propagation.order):
                    self._class_steps[family, step].add(order)
        self._downward = downward
        self._given = dict(ontology.given)

    def asserted(self, prop: int) -> Relation:
        return Stored(prop) if self._present is None or prop in self._present else EMPTY

    def if_present(self, given: Given) -> Relation:
        return (
            given
            if self._present is None or any(prop in self._present for prop in given.properties)
            else EMPTY
        )

    def entailed(self, prop: int) -> Relation:
        return (
            self._with_class_edges(prop, ()) if self._has_class_edges else self.of_individuals(prop)
        )

    def of_individuals(self, prop: int) -> Relation:
        """The property's triples, without its class edges."""
        return self._relation(self._family_of(prop), ())

    def _with_class_edges(self, prop: int, under_way: tuple[int, ...]) -> Relation:
        if prop not in self._entailed:
            family = self._family_of(prop)
            found = self._relation(family, under_way)
            if self._classes.roles.answers(prop):
                found = self._classes.joined_to(found, prop, is_chained=self._is_chained(family))
            self._entailed[prop] = found
        return self._entailed[prop]

    @cached_property
    def inferred(self) -> dict[int, Relation]:
        """The properties that have more than their asserted triples."""
        candidates = {abs(prop) for prop in self._included} | self.ontology.transitive
        candidates.update(map(named_property, self._concluded))
        candidates |= {propagation.property for propagation in self.ontology.propagations}
        relations = {prop: self.entailed(prop) for prop in sorted(candidates - GEOMETRIC_SCHEMES)}
        return {prop: found for prop, found in relations.items() if found != self.asserted(prop)}

    @cached_property
    def typing_rules(self) -> dict[int, Relation]:
        """For each class, a relation whose subjects are its instances by a domain or a range."""
        sources: defaultdict[int, list[Relation]] = defaultdict(list)
        ontology = self.ontology
        for verb, pairs in ((DOMAIN, ontology.domains), (RANGE, ontology.ranges)):
            for prop, of_class in pairs:
                source = same_subjects(inverse(self.of_individuals(prop), verb == RANGE))
                degree = ontology.degree_of(prop, verb, of_class)
                sources[of_class].append(weighed(source, degree, ontology.tnorm))
        rules = {of_class: union(relations) for of_class, relations in sources.items()}
        return {of_class: rule for of_class, rule in rules.items() if rule != EMPTY}

    @cached_property
    def hierarchies(self) -> dict[Relation, int]:
        """The edges to label, each with its scheme, and each after those that it is built on.

        Where the ontology says which end is the narrower, edges lead from that end.
        """
        wanted: list[tuple[Relation, int]] = [
            (self.if_present(given), given.scheme) for _, given in sorted(self._given.items())
        ]
        # Where two properties share their edges, a scheme that is declared comes first.
        for prop, scheme in sorted(
            self.ontology.schemes, key=lambda pair: (pair[1] == AUTOMATIC, pair)
        ):
            # Paths without inference need the asserted edges alone.
            for edges in (edges_of(self.entailed(prop)), self.asserted(prop)):
                topological = AUTOMATIC if prop in self._given else scheme
                wanted.append((inverse(edges, prop in self._downward), topological))
        wanted += [(part.steps, AUTOMATIC) for part in self._spreads(self.inferred)]
        distinct: dict[Relation, int] = {}
        for edges, scheme in wanted:
            given = as_given(edges)
            needs_no_table = edges == EMPTY or (given and given[0].scheme == GEOMETRY)
            if not needs_no_table and inverse(edges) not in distinct:
                distinct.setdefault(edges, scheme)
        return dict(sorted(distinct.items(), key=lambda item: sum(1 for _ in beneath(item[0]))))

    @cached_property
    def directed(self) -> set[Relation]:
        """The edge relations whose narrower end the ontology fixes, in either orientation."""
        directed = set(self.copies.values())
        for order in self.ontology.having(Characteristic.ORDER):
            directed |= {edges_of(self.entailed(order)), self.asserted(order)}
        return directed

    @cached_property
    def copies(self) -> dict[int, Relation]:
        """The properties whose rows should carry their object's label, and in which hierarchy."""
        declined = self.ontology.having(Characteristic.LABELS_NOT_COPIED)
        propagated = sorted({found.property for found in self.ontology.propagations} - declined)
        copies: dict[int, Relation] = {}
        for part in self._spreads(propagated):
            for base in parts_of(part.base):
                if isinstance(base, Stored) and not part.is_closure:
                    copies.setdefault(base.property, part.steps)
        kept = (prop for prop in copies if prop not in declined and not is_stand_in(prop))
        return {prop: copies[prop] for prop in kept}

    def _spreads(self, properties: Iterable[int]) -> list[Spread]:
        parts = (part for prop in properties for part in beneath(self.entailed(prop)))
        return list(dict.fromkeys(part for part in parts if isinstance(part, Spread)))

    def _family_of(self, signed: int) -> int:
        return self._family.get(signed, signed)

    def _mirror(self, family: int) -> int:
        return self._family_of(-family)

    def _is_chained(self, family: int) -> bool:
        return family in self._transitive or self._mirror(family) in self._transitive

    def _relation(self, family: int, under_way: tuple[int, ...]) -> Relation:
        if family not in self._relations:
            if family in under_way:
                raise CircularOrderError(abs(family))
            under_way += (family,)
            if family in self._transitive:
                edges = edges_of(self._spread_out(family, under_way, closing=family))
                self._relations[family] = spread(edges, edges)
            elif self._is_chained(family):
                self._relations[family] = inverse(self._relation(self._mirror(family), under_way))
            else:
                self._relations[family] = self._spread_out(family, under_way, closing=None)
        return self._relations[family]

    def _spread_out(self, family: int, under_way: tuple[int, ...], closing: int | None) -> Relation:
        """The family's triples, with propagation applied.

        `closing` is a transitive family that these will be edges of. Its closure makes propagation
        by that family redundant.
        """
        forward, backward = self._steps_beside(family, closing)
        base = self._gather(family, under_way, None if forward or backward else closing)
        for side, steps in ((family, forward), (self._mirror(family), backward)):
            base = inverse(spread(base, self._edges_along(side, steps, under_way)))
        return base

    def _edges_along(self, family: int, steps: set[int], under_way: tuple[int, ...]) -> Relation:
        """The edges of the orders that propagate the family's objects."""
        orders: list[Relation] = []
        among_classes = any((family, step) in self._class_steps for step in steps)
        subclasses = {self._family_of(sign * SUBCLASS_OF): sign < 0 for sign in (-1, 1)}
        for step in steps:
            if signed := self._class_steps.get((family, step)):
                found = [inverse(self._with_class_edges(abs(p), under_way), p < 0) for p in signed]
            elif among_classes and step in subclasses:
                # Anonymous classes are left out, except as types: RDFS entails those.
                found = [inverse(self._classes.subclasses, subclasses[step])]
                found += [self._relation(step, under_way)] * (family == self._family_of(TYPE))
            else:
                found = [self._relation(step, under_way)]
            orders += map(edges_of, found)
        every = set(parts_of(union(orders)))
        for number, edges in enumerate(orders):
            # If the steps that an order composes with are among the orders too, its direct edges
            # are enough.
            composed = as_composed(edges)
            if composed and every.issuperset(parts_of(union([composed.left, composed.right]))):
                orders[number] = composed.direct
        return union(orders)

    def _steps_beside(self, family: int, closing: int | None) -> tuple[set[int], set[int]]:
        """The orders that propagate the family's objects, and those that propagate its subjects."""
        forward = self._steps.get(family, set())
        backward = self._steps.get(self._mirror(family), set())
        if closing is not None:
            rest = (forward - {closing}, backward - {self._mirror(closing)})
            if family == closing or not any(rest):
                return rest
        return forward, backward

    def _gather(self, family: int, under_way: tuple[int, ...], closing: int | None) -> Relation:
        """The triples of the family's members and of everything that they include."""
        found: list[Relation] = []
        tnorm, seen = self.ontology.tnorm, set()
        waiting = [(-ONE, family)]  # a heap, with the highest degree first
        while waiting:
            negated, signed = heappop(waiting)
            if signed in seen:
                continue
            seen.add(signed)
            weight, other = negated.copy_negate(), self._family_of(signed)
            if other != family:
                # A closure within a closure adds nothing, so only its edges are gathered. Under a
                # weight it does: that counts once for a chain, and not once for each edge.
                within = closing if weight == ONE else None
                chained = within is None and self._is_chained(other)
                if chained or any(self._steps_beside(other, within)):
                    found.append(weighed(self._relation(other, under_way), weight, tnorm))
                    continue
            found.append(weighed(inverse(self._stored(abs(signed)), signed < 0), weight, tnorm))
            for narrow, degree in self._included.get(signed, {}).items():
                if combined := tnorm.combine(weight, degree):
                    heappush(waiting, (combined.copy_negate(), narrow))
        return union(found)

    def _stored(self, prop: int) -> Relation:
        if prop == TYPE and self._derives_types:
            return Stored(TYPE, Origin.DOMAIN_OR_RANGE)
        stored = Stored(prop, Origin.RULE) if prop in self._concluded else self.asserted(prop)
        if prop in self._given:
            compared = inverse(self.if_present(self._given[prop]), prop in self._downward)
            return union([stored, compared])
        return stored

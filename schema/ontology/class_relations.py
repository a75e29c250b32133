"""The relations that class edges form, and the form in which labels follow them."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from obdb.schema.ontology.class_edges import (
    NAMED_SUBCLASS,
    Place,
    reads_class_edges,
    stand_in,
    stored_edges,
)
from obdb.schema.ontology.relations import (
    EMPTY,
    Inverse,
    Relation,
    Spread,
    edges_of,
    inverse,
    is_flat,
    oriented_parts,
    parts_of,
    spread,
    union,
)
from obdb.schema.ontology.role_box import Properties, RoleBox, Shape


class Composed(NamedTuple):
    """The pairs of `left*/core/right*`, and those of `plain`."""

    left: Relation
    core: Relation
    right: Relation
    plain: Relation = EMPTY

    @property
    def relation(self) -> Relation:
        onward = spread(self.core, self.right)
        return union([inverse(spread(inverse(onward), inverse(self.left))), self.plain])

    @property
    def direct(self) -> Relation:
        """Its edges as they are stated, without those that the sides add."""
        return union([self.core, self.plain])


def as_composed(relation: Relation) -> Composed | None:
    """The parts of an order's edges, if they compose with other edges."""
    spreads = [(p, flipped) for p, flipped in oriented_parts(relation) if isinstance(p, Spread)]
    if len(spreads) != 1:
        return None
    [(part, flipped)] = spreads
    plain = union(each for each in parts_of(relation) if each != inverse(part, flipped))
    match part.base:
        case Inverse(Spread(base, steps)):
            left, core, right = inverse(steps), inverse(base), part.steps
        case _:
            left, core, right = EMPTY, part.base, part.steps
    if flipped:
        left, core, right = inverse(right), inverse(core), inverse(left)
    found = Composed(left, core, right, plain)
    if (left, plain) == (right, EMPTY) or (reads_class_edges(part) and all(map(is_flat, found))):
        return found
    return None


class ClassRelations:
    def __init__(
        self, roles: RoleBox, present: Collection[int], triples: Callable[[int], Relation]
    ) -> None:
        """`present` has the stand-ins that have edges, and `triples` gives a property's own."""
        self.roles = roles
        self._present = present
        self._triples = triples
        self.subclasses = self._stored(NAMED_SUBCLASS)

    def joined_to(self, individuals: Relation, prop: int, *, is_chained: bool) -> Relation:
        """All the property's pairs, given those that hold between individuals."""
        shapes = self.roles.shapes(prop)
        if is_chained and shapes[0].is_transitive:
            # One closure of both, so that one set of labels serves.
            composed = self._composed(shapes[0])
            if composed.core == EMPTY:
                return individuals
            others = set(parts_of(edges_of(individuals))).difference(parts_of(composed.core))
            edges = composed._replace(plain=union(others)).relation
            return spread(edges, edges)
        return union([individuals, *map(self._pairs, shapes)])

    def _pairs(self, shape: Shape) -> Relation:
        pairs = self._composed(shape).relation
        return spread(pairs, pairs) if shape.is_transitive else pairs

    def _composed(self, shape: Shape) -> Composed:
        def edges(properties: Properties, place: Place) -> Relation:
            parts = [self._stored(stand_in(prop)) for prop in properties]
            parts += map(self._triples, properties & self.roles.with_triples_as_edges)
            return union([*parts, self._stored(stand_in(shape.owner, place))])

        by_closure = shape.core if shape.is_transitive else Properties()
        return Composed(
            union([self.subclasses, edges(shape.left - by_closure, Place.LEFT)]),
            edges(shape.core, Place.CORE),
            union([self.subclasses, edges(shape.right - by_closure, Place.RIGHT)]),
        )

    def _stored(self, stand_in_id: int) -> Relation:
        return stored_edges(stand_in_id) if stand_in_id in self._present else EMPTY

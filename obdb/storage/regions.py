"""Bounds the entailed triples that a write may have added or removed, without listing them."""

from collections import defaultdict
from collections.abc import Set
from dataclasses import dataclass, field
from functools import cached_property

from obdb.rewriter.sql.scans.scanner import Scanner
from obdb.schema.ontology.class_edges import EXPRESSION_TERMS, is_stand_in, reads_class_edges
from obdb.schema.ontology.computed_properties import named_relation
from obdb.schema.ontology.reasoner import Reasoner
from obdb.schema.ontology.relations import (
    Given,
    Origin,
    Relation,
    Spread,
    Stored,
    beneath,
    inverse,
    oriented_parts,
    properties_in,
    reads_derived,
    union,
)
from obdb.schema.sql import Connection
from obdb.schema.terms.dictionary import find_ids
from obdb.schema.terms.vocabulary import FIRST, REST, SUBCLASS_OF, TYPE
from obdb.storage.influence import Influence, TooFarError, touched_pairs
from obdb.storage.quads import Ids

Block = tuple[Set[int], Set[int]]

_MOST_BLOCKS = 100


@dataclass
class Region:
    """A set of (subject, object) pairs. Each block is a cross product of subjects and objects."""

    pairs: set[tuple[int, int]] = field(default_factory=set)
    blocks: list[Block] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.pairs or self.blocks)

    def add(self, other: "Region") -> None:
        self.pairs |= other.pairs
        self.blocks += other.blocks

    def add_block(self, subjects: Set[int], objects: Set[int]) -> None:
        if subjects and objects:
            self.blocks.append((subjects, objects))

    def flipped(self) -> "Region":
        return Region({(o, s) for s, o in self.pairs}, [(o, s) for s, o in self.blocks])

    def holds(self, s: int, o: int) -> bool:
        return (s, o) in self.pairs or any(s in one and o in other for one, other in self.blocks)

    def within(self, subjects: Set[int] | None, objects: Set[int] | None) -> "Region":
        """The part that has these subjects and these objects. None stands for any."""
        pairs = self.pairs if subjects is None else {p for p in self.pairs if p[0] in subjects}
        region = Region(set(pairs) if objects is None else {p for p in pairs if p[1] in objects})
        for one, other in self.blocks:
            region.add_block(
                one if subjects is None else one & subjects,
                other if objects is None else other & objects,
            )
        return region

    def subjects(self) -> set[int]:
        return {s for s, _ in self.pairs}.union(*(subjects for subjects, _ in self.blocks))

    def objects(self) -> set[int]:
        return {o for _, o in self.pairs}.union(*(objects for _, objects in self.blocks))


class Change:
    """For each property, a region that covers the entailed triples derived from changed quads.

    That includes derivations that the write removed. The scanner sees the data after the write, and
    the reasoner must also know the properties that had triples before it. Any method may raise
    `TooFarError`. If the quads have any of the class edges that changed, they must have all.
    """

    def __init__(
        self, connection: Connection, scanner: Scanner, reasoner: Reasoner, quads: Ids
    ) -> None:
        self._reasoner = reasoner
        self._quads = quads
        self._influence = Influence(connection, scanner, quads)
        self._regions: dict[int, Region] = {}
        self._connection = connection

    def region(self, prop: int) -> Region:
        if prop not in self._regions:
            self._regions[prop] = self._of(named_relation(self._reasoner, prop))
        return self._regions[prop]

    @cached_property
    def properties(self) -> set[int]:
        """A superset of the properties that have a region and that a variable predicate matches."""
        inferred = self._reasoner.inferred.items()
        fed = {prop for prop, relation in inferred if self._touches(relation)}
        return self._influence.properties | fed | ({TYPE} if self._typed else set())

    def moves_a_label(self, prop: int) -> bool:
        """Whether a given label or a class edge may have changed. Even an insert can then remove
        pairs."""
        relation = named_relation(self._reasoner, prop)
        if reads_class_edges(relation) and self._hides_class_edges:
            return True
        parts = beneath(relation)
        return any(isinstance(part, Given) and self._touches(part) for part in parts)

    def _touches(self, relation: Relation) -> bool:
        changed = self._influence.properties
        if reads_class_edges(relation) and self._hides_class_edges:
            return True
        return bool(properties_in(relation) & changed or (reads_derived(relation) and self._typed))

    @cached_property
    def _hides_class_edges(self) -> bool:
        """Whether class edges may have changed, though the quads list none."""
        changed = self._influence.properties
        if any(map(is_stand_in, changed)):
            return False
        terms = find_ids(self._connection, EXPRESSION_TERMS).values()
        sources = union(map(self._reasoner.of_individuals, (SUBCLASS_OF, FIRST, REST, *terms)))
        return not changed.isdisjoint(properties_in(sources))

    @cached_property
    def _typed(self) -> Region:
        """The region of the types that domains and ranges derive from the changed quads.

        It includes rows that stayed, since one may now depend on a conclusion drawn from itself.
        """
        region = Region()
        reasoner = self._reasoner
        if any(map(reads_derived, (*reasoner.typing_rules.values(), *reasoner.hierarchies))):
            raise TooFarError
        for of_class, rule in reasoner.typing_rules.items():
            if reads_class_edges(rule) and self._hides_class_edges:
                raise TooFarError
            region.add_block(self._influence.subjects(rule), {of_class})
        return region

    def _of(self, relation: Relation) -> Region:
        region = Region()
        for part, flipped in oriented_parts(relation):
            found = self._of_part(part) if self._touches(part) else Region()
            region.add(found.flipped() if flipped else found)
        return region

    def _of_part(self, part: Stored | Given | Spread) -> Region:
        if isinstance(part, Given) or (reads_class_edges(part) and self._hides_class_edges):
            raise TooFarError
        if isinstance(part, Stored):
            region = Region(touched_pairs(part, self._quads))
            if part.up_to is Origin.DOMAIN_OR_RANGE:
                region.add(self._typed)
            return region
        base = self._of(part.base)
        region = self._spread(base, part.steps)
        if self._touches(part.steps):
            subjects = self._influence.subjects(part) | base.subjects()
            region.add_block(subjects, self._influence.subjects(inverse(part)))
        return region

    def _spread(self, base: Region, steps: Relation) -> Region:
        by_object: defaultdict[int, set[int]] = defaultdict(set)
        for s, o in base.pairs:
            by_object[o].add(s)
        blocks = [*base.blocks, *((subjects, {o}) for o, subjects in by_object.items())]
        starts = set[int]().union(*(objects for _, objects in blocks))
        region = Region()
        if len(blocks) > _MOST_BLOCKS:
            region.add_block(base.subjects(), self._influence.reached(steps, starts))
        elif len(starts) > _MOST_BLOCKS:
            for subjects, objects in blocks:
                region.add_block(subjects, self._influence.reached(steps, objects))
        else:
            onward = self._influence.reached_from_each(steps, starts)
            for subjects, objects in blocks:
                region.add_block(subjects, set[int]().union(*map(onward.__getitem__, objects)))
        return region

"""The axioms about properties, as they bear on class edges: subproperties, transitivity and chains.

`C p D` holds when a path of class edges leads from C to D whose properties spell p by those axioms.
Subclass edges may come anywhere in the path. Most of p's paths fit a `Shape`, which queries follow.
Only what an axiom adds beyond the shapes has to be stored.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property, lru_cache
from typing import NamedTuple

from obdb.labeling.degrees import ONE
from obdb.schema.ontology.model import BUILT_IN, Characteristic, Inclusion, Ontology
from obdb.schema.terms import vocabulary as v
from obdb.schema.terms.ids import code_of
from obdb.schema.terms.term import Kind

Properties = frozenset[int]

# The properties whose meaning RDFS, OWL or obdb fixes.
RESERVED = frozenset({*range(v.TYPE, v.INVERSE_OF + 1), v.SAME_AS, v.FIRST, v.REST, *v.OWN_IDS})


class Shape(NamedTuple):
    """The paths `left* core right*`, each of which spells the `owner`.

    With `partOf o occursIn` below occursIn, partOf is on the left of occursIn. A transitive
    property is on both sides of itself.
    """

    owner: int
    left: Properties
    core: Properties
    right: Properties

    @property
    def is_transitive(self) -> bool:
        return self.owner in self.left

    @property
    def properties(self) -> Properties:
        return self.left | self.core | self.right


# Where a path may have got to: the shapes that it fits, each with whether it is past the core.
_Progress = frozenset[tuple[int, bool]]


class RoleBox:
    def __init__(self, ontology: Ontology) -> None:
        self._declared = ontology.having(Characteristic.FROM_RESTRICTIONS)
        self._reads_all = v.OBJECT_PROPERTY in self._declared
        self._declared -= {v.OBJECT_PROPERTY, *RESERVED}
        self._of_data = ontology.having(Characteristic.DATATYPE)
        self._transitive = ontology.transitive
        inclusions = [
            Inclusion((narrow,), broad, ontology.degree_of(narrow, v.SUBPROPERTY_OF, broad))
            for narrow, broad in ontology.subproperties - BUILT_IN.subproperties
        ]
        inclusions += [Inclusion((prop, prop), prop) for prop in self._transitive]
        # A propagation along an order's own direction says the same as a chain.
        downward = ontology.having(Characteristic.SUBJECT_CONTAINS_OBJECT)
        inclusions += [
            Inclusion((each.property, each.order), each.property)
            for each in ontology.propagations
            if each.order in self._transitive and each.reverse == (each.order in downward)
        ]
        self.inclusions = sorted(
            each
            for each in {*inclusions, *ontology.chains}
            if each.members != (each.property,)
            and all(map(_can_have_edges, (*each.members, each.property)))
        )
        self._certainly_below: defaultdict[int, set[int]] = defaultdict(set)
        self._above: defaultdict[int, set[int]] = defaultdict(set)
        self._made_of: defaultdict[int, set[int]] = defaultdict(set)
        self._pairs: list[Inclusion] = []
        for each in self.inclusions:
            self._made_of[each.property].update(each.members)
            if len(each.members) == 1:
                self._above[each.members[0]].add(each.property)
            if each.degree == ONE and len(each.members) == 1:
                self._certainly_below[each.property].add(each.members[0])
            elif each.degree == ONE and len(each.members) == 2:
                self._pairs.append(each)
        self._belows: dict[int, Properties] = {}
        self._own_shapes: dict[int, Shape] = {}
        self._uncovered: dict[Properties, list[Inclusion]] = {}

    def answers(self, prop: int) -> bool:
        """Whether a query for the property finds its class edges."""
        return prop in self._answered or self._is_among_all(prop)

    def reads(self, prop: int) -> bool:
        """Whether restrictions on the property can bear on an answer."""
        return prop in self._read or self._is_among_all(prop)

    def _is_among_all(self, prop: int) -> bool:
        return self._reads_all and _can_have_edges(prop) and prop not in self._of_data

    @cached_property
    def _answered(self) -> Properties:
        return _reached(filter(_can_have_edges, self._declared), self._above)

    @cached_property
    def _read(self) -> Properties:
        return _reached(self._answered, self._made_of)

    @cached_property
    def with_triples_as_edges(self) -> Properties:
        """The orders that are declared by name, whose own triples count as class edges too."""
        return _reached(self._declared & self._transitive, self._certainly_below)

    def made_of(self, prop: int) -> Properties:
        """The properties that its paths can have."""
        return _reached([prop], self._made_of)

    def below(self, prop: int) -> Properties:
        if prop not in self._belows:
            self._belows[prop] = _reached([prop], self._certainly_below)
        return self._belows[prop]

    def own_shape(self, prop: int) -> Shape:
        if prop not in self._own_shapes:
            core, left, right = self.below(prop), Properties(), Properties()
            for (first, second), whole, _ in self._pairs:
                if whole in core and prop in self.below(second):
                    left |= self.below(first)
                if whole in core and prop in self.below(first):
                    right |= self.below(second)
            if prop in left and not (left <= right or right <= left):
                left &= right  # else two paths of the shape, end to end, might not fit it
            self._own_shapes[prop] = Shape(prop, left, core, right)
        return self._own_shapes[prop]

    def shapes(self, prop: int) -> list[Shape]:
        """The property's own shape and, if that has no sides, those of its subproperties."""
        own = self.own_shape(prop)
        if own.left or own.right:
            return [own]
        widest: list[Shape] = []
        for shape in sorted(map(self.own_shape, own.core), key=lambda s: (-len(s.core), s.owner)):
            if (shape.left or shape.right) and all(shape.owner not in s.core for s in widest):
                widest.append(shape)
        return [own._replace(core=own.core.difference(*(s.core for s in widest))), *widest]

    def in_use(self, restricted: Collection[int]) -> Properties:
        """The properties that can have class edges, given those that have restrictions."""
        used = set(filter(self.reads, restricted))
        while more := {
            each.property
            for each in self.inclusions
            if each.property not in used
            and used.issuperset(each.members)
            and self.reads(each.property)
        }:
            used |= more
        return frozenset(used)

    def uncovered(self, used: Properties) -> list[Inclusion]:
        """The axioms that can give a path which fits no shape of its property."""
        if used not in self._uncovered:
            self._uncovered[used] = [
                each
                for each in self.inclusions
                if used.issuperset((*each.members, each.property))
                and not self._is_covered(each, used)
            ]
        return self._uncovered[used]

    def _is_covered(self, inclusion: Inclusion, used: Properties) -> bool:
        """Runs all the members' paths through the shapes, by the subset construction."""
        shapes = self.shapes(inclusion.property)

        def step(progress: _Progress, prop: int) -> _Progress:
            found = set()
            for number, is_past in progress:
                _, left, core, right = shapes[number]
                if prop in (right if is_past else core):
                    found.add((number, True))
                if prop in left and not is_past:
                    found.add((number, False))
            return frozenset(found)

        def once(states: set[_Progress], properties: Properties) -> set[_Progress]:
            return {step(progress, prop) for progress in states for prop in properties & used}

        def repeated(states: set[_Progress], properties: Properties) -> set[_Progress]:
            while new := once(states, properties) - states:
                states = states | new
            return states

        states = {frozenset((number, False) for number in range(len(shapes)))}
        for member in inclusion.members:
            states = {
                progress
                for _, left, core, right in self.shapes(member)
                for progress in repeated(once(repeated(states, left), core), right)
            }
        fits = all(any(is_past for _, is_past in progress) for progress in states)
        return fits and inclusion.degree == ONE


@lru_cache(maxsize=8)
def role_box(ontology: Ontology) -> RoleBox:
    return RoleBox(ontology)


def _can_have_edges(prop: int) -> bool:
    return code_of(prop) == Kind.IRI and prop not in RESERVED


def _reached(starts: Iterable[int], onward: Mapping[int, set[int]]) -> Properties:
    found = set(starts)
    waiting = list(found)
    while waiting:
        new = onward.get(waiting.pop(), set()) - found
        found |= new
        waiting += new
    return frozenset(found)

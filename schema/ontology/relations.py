"""What a property stands for once inference is on: an expression over the stored triples.

A relation is a set of (subject, object, graph), each with a degree. The constructors simplify,
so that relations which are plainly the same are equal.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from enum import IntEnum

from obdb.labeling.degrees import ONE, TNorm


class Origin(IntEnum):
    """Where a stored triple comes from. Each builds on those before it. The numbers are stored."""

    ASSERTED = 0
    RULE = 1
    DOMAIN_OR_RANGE = 2
    RESTRICTION = 3  # only for the stand-ins of `class_edges`, which have no other origin


@dataclass(frozen=True)
class Stored:
    """A property's stored triples, of the origins up to and including `up_to`."""

    property: int
    up_to: Origin = Origin.ASSERTED
    weight: Decimal = ONE  # the degree with which its triples count here

    def __str__(self) -> str:
        return f"{self.property}{'d' * self.up_to}{_suffix(self.weight)}"


def _suffix(weight: Decimal) -> str:
    return "" if weight == ONE else "@" + f"{weight:f}".rstrip("0")


# For each input of a scheme, the alternative property paths that lead to its value.
LabelPaths = tuple[tuple[tuple[int, ...], ...], ...]


@dataclass(frozen=True)
class Given:
    """A relation computed from labels that the data gives, such as bounds or geometries.

    It has the pairs of nodes whose labels pass the scheme's `less_or_eq`, or another `test`. A pair
    is in the graphs that hold its first node's label.
    """

    scheme: int
    paths: LabelPaths
    backwards: bool = False
    test: str = ""
    weight: Decimal = ONE

    @property
    def properties(self) -> set[int]:
        return {step for ways in self.paths for path in ways for step in path}

    def __str__(self) -> str:
        inputs = ("|".join("/".join(map(str, path)) for path in ways) for ways in self.paths)
        sign = "-" if self.backwards else ""
        return f"[{sign}{self.scheme}:{','.join(inputs)}{self.test}]" + _suffix(self.weight)


@dataclass(frozen=True)
class Spread:
    """The path `base/steps*`: a pair of `base`, then any number of `steps` from its object.

    A pair's graph is that of its `base` triple. The steps may be in any graph.
    """

    base: Relation
    steps: Relation

    @property
    def is_closure(self) -> bool:
        return self.base == self.steps

    def __str__(self) -> str:
        return f"({self.base}/{self.steps}*)"


@dataclass(frozen=True)
class Inverse:
    relation: Stored | Given | Spread

    def __str__(self) -> str:
        return f"^{self.relation}"


@dataclass(frozen=True)
class Union:
    parts: tuple[Stored | Given | Spread | Inverse, ...]

    def __str__(self) -> str:
        return f"({'|'.join(map(str, self.parts))})"


Relation = Stored | Given | Spread | Inverse | Union
EMPTY = Union(())


def parts_of(relation: Relation) -> tuple[Stored | Given | Spread | Inverse, ...]:
    return relation.parts if isinstance(relation, Union) else (relation,)


def oriented_parts(relation: Relation) -> Iterator[tuple[Stored | Given | Spread, bool]]:
    """Each part of a union, and whether it is inverted."""
    for part in parts_of(relation):
        yield (part.relation, True) if isinstance(part, Inverse) else (part, False)


def union(relations: Iterable[Relation]) -> Relation:
    parts = sorted({part for relation in relations for part in parts_of(relation)}, key=str)
    return parts[0] if len(parts) == 1 else Union(tuple(parts))


def inverse(relation: Relation, when: bool = True) -> Relation:
    if not when:
        return relation
    return union(part if flipped else Inverse(part) for part, flipped in oriented_parts(relation))


def spread(base: Relation, steps: Relation) -> Relation:
    if EMPTY in (base, steps) or (base == steps and as_given(base)):
        return base
    bases = (
        part.base if isinstance(part, Spread) and part.steps == steps else part
        for part in parts_of(base)
    )
    return Spread(union(bases), steps)


def weighed(relation: Relation, weight: Decimal, tnorm: TNorm) -> Relation:
    """The relation with each degree combined with the weight."""
    if weight == ONE:
        return relation
    parts = []
    for part, flipped in oriented_parts(relation):
        if isinstance(part, Spread):
            parts.append(inverse(spread(weighed(part.base, weight, tnorm), part.steps), flipped))
        elif combined := tnorm.combine(part.weight, weight):
            parts.append(inverse(replace(part, weight=combined), flipped))
    return union(parts)


def edges_of(relation: Relation) -> Relation:
    """A relation with the same transitive closure, and no closure among its own parts."""
    return union(
        inverse(part.base if isinstance(part, Spread) and part.is_closure else part, flipped)
        for part, flipped in oriented_parts(relation)
    )


def same_subjects(relation: Relation) -> Relation:
    """A simpler relation with the same subjects in each graph."""
    return union(
        same_subjects(part.base) if isinstance(part, Spread) else part
        for part in parts_of(relation)
    )


def without_spreading(relation: Relation) -> Relation:
    """The relation without propagation: a subject's own objects, and not their ancestors."""
    return union(
        inverse(without_spreading(part.base) if isinstance(part, Spread) else part, flipped)
        for part, flipped in oriented_parts(relation)
        if not isinstance(part, Given)
    )


def beneath(relation: Relation) -> Iterator[Stored | Given | Spread]:
    """Every part of the relation, at any depth, without regard to inversion."""
    for part, _ in oriented_parts(relation):
        yield part
        if isinstance(part, Spread):
            yield from beneath(part.base)
            if not part.is_closure:
                yield from beneath(part.steps)


def properties_in(relation: Relation) -> set[int]:
    properties: set[int] = set()
    for part in beneath(relation):
        if not isinstance(part, Spread):
            properties |= part.properties if isinstance(part, Given) else {part.property}
    return properties


def as_given(relation: Relation) -> tuple[Given, bool] | None:
    """If the relation is just the order of a `Given`: that, and whether it is inverted."""
    match list(oriented_parts(relation)):
        case [(Given(test="") as given, flipped)] if given.weight == ONE:
            return given, flipped
    return None


def reads_derived(relation: Relation) -> bool:
    """Whether it reads the types that domains and ranges give."""
    stored = (part for part in beneath(relation) if isinstance(part, Stored))
    return any(part.up_to is Origin.DOMAIN_OR_RANGE for part in stored)


def is_flat(relation: Relation) -> bool:
    """Whether each pair is a stored triple, read one way or the other."""
    return all(isinstance(part, Stored) for part, _ in oriented_parts(relation))

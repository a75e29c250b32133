"""The catalog: the layout, statistics and ontology, as one value that the rewriter reads."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from obdb.labeling.scheme import Scheme
from obdb.schema.catalog.bitmap_tables import BitmapEntry, Bitmaps, Side
from obdb.schema.catalog.layout import Layout
from obdb.schema.catalog.name_index import NameIndex
from obdb.schema.ontology.model import Ontology
from obdb.schema.ontology.reasoner import Reasoner
from obdb.schema.ontology.relations import (
    Given,
    Origin,
    Relation,
    Spread,
    Stored,
    edges_of,
    inverse,
    oriented_parts,
    properties_in,
    spread,
)

# Each hierarchy has its own stretch of positions, so that one index serves them all.
POSITIONS_PER_HIERARCHY = 10**14


@dataclass
class Usage:
    """The statistics of one property. `triples` may be out of date; the rest is always current."""

    triples: int = 0
    graphs: frozenset[int] | None = frozenset()  # None: too many to list
    is_in_default_graph: bool = False
    subject_codes: frozenset[int] = frozenset()
    object_codes: frozenset[int] = frozenset()
    # The codes of the objects in its column, by the number of the class table.
    column_codes: dict[int, frozenset[int]] = field(default_factory=dict)
    # The class tables whose subjects have more values of it in a binary table.
    overflowing: set[int] = field(default_factory=set)
    has_binary_rows: bool = False
    origins: set[Origin] = field(default_factory=set)
    graded: bool = False  # whether some of its triples have a degree below 1


@dataclass(frozen=True)
class Hierarchy:
    number: int
    edges: str  # the relation, from child to parent
    requested: int  # the scheme that the ontology or the default asks for
    scheme: int
    reason: str  # why that scheme was chosen, if there was a choice
    table: str | None = None  # None for intervals, which share their tables
    nodes: int = 0
    ranges: int = 0
    fresh_ranges: int = 0  # ranges when it was last labelled from scratch
    next_free: int = 0
    tnorm: str | None = None  # of its graded ranges; None if no edge has a degree
    graded_ranges: int = 0


@dataclass(frozen=True)
class Defaults:
    """The settings that hold for a request that does not say otherwise."""

    infer: bool = True
    union_default_graph: bool = False


# Their names in `obdb config`. One that was never changed has no row.
DEFAULT_SETTINGS = {"infer": "infer", "union-default-graph": "union_default_graph"}


@dataclass(frozen=True)
class Catalog:
    version: int
    layout: Layout
    usage: dict[int, Usage]
    hierarchies: dict[str, Hierarchy]
    ontology: Ontology
    schemes: dict[int, Scheme]
    bitmaps: dict[Bitmaps, BitmapEntry]
    defaults: Defaults
    names: NameIndex | None
    has_class_edges: bool = True  # whether the properties' relations include them

    @cached_property
    def present(self) -> frozenset[int]:
        """The properties that have asserted triples."""
        return self._having(Origin.ASSERTED)

    @cached_property
    def concluded(self) -> frozenset[int]:
        """The properties that have triples from rules, and the `stand_ins`."""
        return self._having(Origin.RULE) | self.stand_ins

    @cached_property
    def stand_ins(self) -> frozenset[int]:
        """The stand-ins that have class edges. They are not terms."""
        return self._having(Origin.RESTRICTION)

    @cached_property
    def triples(self) -> int:
        return sum(usage.triples for usage in self.usage.values())

    def _having(self, origin: Origin) -> frozenset[int]:
        return frozenset(prop for prop, usage in self.usage.items() if origin in usage.origins)

    @cached_property
    def reasoner(self) -> Reasoner:
        return Reasoner(
            self.ontology, self.present, self.concluded, class_edges=self.has_class_edges
        )

    @cached_property
    def of_individuals(self) -> "Catalog":
        """The catalog in which no property has class edges. Orders still propagate along them.

        It lacks the bitmaps that hold class edges.
        """
        if not self.stand_ins:
            return self
        without = replace(self, has_class_edges=False)
        bitmaps = {
            table: entry
            for table, entry in self.bitmaps.items()
            if all(self.held_by(table, p) == without.held_by(table, p) for p in table.properties)
        }
        return replace(without, bitmaps=bitmaps)

    @cached_property
    def memo(self) -> dict[Hashable, Any]:
        """For what readers work out from the data, and may keep as long as the catalog."""
        return {}

    def labelled(self, edges: Relation) -> tuple[Hierarchy, bool] | None:
        """The hierarchy of these edges, and whether they lead upward in it."""
        if edges not in self._labelled:
            names = {str(inverse(edges)): False, str(edges): True}
            found = [(self.hierarchies[n], up) for n, up in names.items() if n in self.hierarchies]
            self._labelled[edges] = found[-1] if found else None
        return self._labelled[edges]

    @cached_property
    def _labelled(self) -> dict[Relation, tuple[Hierarchy, bool] | None]:
        return {}

    def intervals(self, edges: Relation) -> tuple[Hierarchy, bool] | None:
        """Like `labelled`, but only for a hierarchy with interval labels."""
        found = self.labelled(edges)
        return found if found and found[0].table is None else None

    def held_by(self, bitmaps: Bitmaps, prop: int | None = None) -> Relation:
        """The triples that a bitmap table has, of its first property or of another."""
        relation = self.reasoner.entailed(prop or bitmaps.properties[0])
        if bitmaps.along:
            return spread(relation, edges_of(self.reasoner.entailed(bitmaps.along)))
        return relation

    @cached_property
    def bitmaps_of(self) -> dict[tuple[Relation, Side], list[Bitmaps]]:
        found: dict[tuple[Relation, Side], list[Bitmaps]] = {}
        for bitmaps in self.bitmaps:
            found.setdefault((self.held_by(bitmaps), bitmaps.side), []).append(bitmaps)
        return found

    def usages(self, properties: Iterable[int]) -> list[Usage]:
        return [self.usage[prop] for prop in properties if prop in self.usage]

    def graphs_of(self, properties: Iterable[int]) -> frozenset[int] | None:
        graphs: set[int] = set()
        for usage in self.usages(properties):
            if usage.graphs is None:
                return None
            graphs |= usage.graphs
        return frozenset(graphs)

    def graded_steps(self, relation: Relation) -> int:
        """How many degrees below 1 a derivation of its triples may combine: 0, 1 or more."""
        most = 0
        for part, _ in oriented_parts(relation):
            if isinstance(part, Spread):
                count = self.graded_steps(part.base) + 2 * self.graded_steps(part.steps)
            else:
                usage = self.usage.get(part.property) if isinstance(part, Stored) else None
                count = (part.weight < 1) + bool(usage and usage.graded)
            most = max(most, count)
        return most

    def size_of(self, relation: Relation) -> int:
        return sum(usage.triples for usage in self.usages(properties_in(relation)))

    def codes_of(self, relation: Relation) -> tuple[frozenset[int], frozenset[int]]:
        """The id codes that the relation's subjects can have, and those of its objects."""
        subjects: frozenset[int] = frozenset()
        objects: frozenset[int] = frozenset()
        for part, flipped in oriented_parts(relation):
            if isinstance(part, Spread):
                first, last = self.codes_of(part.base)
                last |= self.codes_of(part.steps)[1]
            elif isinstance(part, Given):
                usages = self.usages(path[0] for ways in part.paths for path in ways)
                first = last = frozenset().union(*(usage.subject_codes for usage in usages))
            else:
                usage = self.usage.get(part.property, Usage())
                first, last = usage.subject_codes, usage.object_codes
            subjects |= last if flipped else first
            objects |= first if flipped else last
        return subjects, objects

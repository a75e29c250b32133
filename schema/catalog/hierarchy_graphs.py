"""The catalog as a query sees it when only the edges in some graphs count for orders.

Labels, their copies, bitmaps and derived types are all made from the edges of every graph. A
relation that loses edges becomes another relation, which has no labels and so is read by recursion.
One that loses none stays as it is, and keeps its labels.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property

from obdb.schema.catalog.catalog import Catalog
from obdb.schema.errors import UnsupportedError
from obdb.schema.ontology.class_edges import named_property, stand_in
from obdb.schema.ontology.model import Characteristic
from obdb.schema.ontology.reasoner import Reasoner
from obdb.schema.ontology.relations import (
    EMPTY,
    Given,
    Origin,
    Relation,
    Spread,
    Stored,
    inverse,
    oriented_parts,
    properties_in,
    reads_derived,
    spread,
    union,
    without_spreading,
)
from obdb.schema.ontology.role_box import role_box
from obdb.schema.terms.ids import code_of
from obdb.schema.terms.vocabulary import SUBPROPERTY_OF, TYPE


@dataclass(frozen=True)
class StoredIn(Stored):
    """Those of a property's stored triples that are in these graphs."""

    graphs: frozenset[int] = frozenset()

    def __str__(self) -> str:
        return f"{super().__str__()}{sorted(self.graphs)}"


@dataclass(frozen=True)
class DerivedAfresh(Stored):
    """The types that domains and ranges give, worked out by the query in place of the stored ones.

    Those may rest on edges that do not count, and lack what such an edge implies.
    """

    def __str__(self) -> str:
        return f"{super().__str__()}!"


def edge_properties(catalog: Catalog) -> dict[int, set[int]]:
    """For each order or transitive property, the properties whose triples are its edges.

    Subproperties are declarations, and an equivalence such as owl:sameAs is no hierarchy.
    """
    ontology = catalog.ontology
    equivalences = ontology.having(Characteristic.SYMMETRIC) - ontology.having(Characteristic.ORDER)
    return {
        order: properties_in(without_spreading(catalog.reasoner.entailed(order)))
        for order in sorted(ontology.transitive - equivalences - {SUBPROPERTY_OF})
    }


def with_edges_in(catalog: Catalog, graphs: frozenset[int]) -> Catalog:
    """The same catalog, if these graphs have all the edges."""
    kept = {}
    for prop in catalog.stand_ins.union(*edge_properties(catalog).values()):
        held_in = catalog.graphs_of([prop])
        if held_in is None or not held_in <= graphs:
            kept[prop] = graphs if held_in is None else graphs & held_in
    if not kept:
        return catalog
    reasoner = _NarrowedReasoner(catalog, kept)
    if TYPE in kept or (reasoner.derives_afresh and reasoner.types_are_recursive):
        raise UnsupportedError(
            "hierarchy graphs cannot be chosen where rdf:type feeds an order, a domain or a range",
            hint="Ask without them, or delete that declaration.",
        )
    usage = dict(catalog.usage)
    if reasoner.derives_afresh and (types := usage.get(TYPE)):
        codes = types.object_codes.union(map(code_of, reasoner.typing_rules))
        usage[TYPE] = replace(types, object_codes=codes)
    parts = {each.name: getattr(catalog, each.name) for each in fields(catalog)}
    parts.update(usage=usage, bitmaps={})
    return _NarrowedCatalog(**parts, narrowed=reasoner)


@dataclass(frozen=True, kw_only=True)
class _NarrowedCatalog(Catalog):
    narrowed: Reasoner

    @cached_property
    def reasoner(self) -> Reasoner:
        return self.narrowed

    def graded_steps(self, relation: Relation) -> int:
        most = super().graded_steps(relation)
        for part, _ in oriented_parts(relation):
            if isinstance(part, DerivedAfresh):
                rules = union(self.reasoner.typing_rules.values())
                most = max(most, (part.weight < 1) + self.graded_steps(rules))
        return most


class _NarrowedReasoner(Reasoner):
    """`kept` has, for each property that loses edges, the graphs whose edges remain."""

    def __init__(self, catalog: Catalog, kept: dict[int, frozenset[int]]) -> None:
        super().__init__(catalog.ontology, catalog.present, catalog.concluded)
        self._whole = whole = catalog.reasoner
        self._kept = kept
        rules = union(whole.typing_rules.values())
        read = properties_in(rules) | properties_in(whole.entailed(TYPE))
        self.derives_afresh = rules != EMPTY and not read.isdisjoint(kept)
        self.types_are_recursive = reads_derived(rules)
        roles = role_box(catalog.ontology)
        used = roles.in_use({*map(named_property, catalog.stand_ins)})
        # The stand-ins whose stored edges may join edges of several graphs.
        self._mixed = {stand_in(axiom.property) for axiom in roles.uncovered(used)}
        if catalog.stand_ins.isdisjoint(kept):
            self._mixed.clear()

    def entailed(self, prop: int) -> Relation:
        return self._narrowed(self._whole.entailed(prop))

    @cached_property
    def inferred(self) -> dict[int, Relation]:
        return {prop: self.entailed(prop) for prop in sorted({*self._whole.inferred, *self._kept})}

    @cached_property
    def typing_rules(self) -> dict[int, Relation]:
        rules = {name: self._narrowed(rule) for name, rule in self._whole.typing_rules.items()}
        return {of_class: rule for of_class, rule in rules.items() if rule != EMPTY}

    def _narrowed(self, relation: Relation) -> Relation:
        parts = oriented_parts(relation)
        return union(inverse(self._narrowed_part(part), flipped) for part, flipped in parts)

    def _narrowed_part(self, part: Stored | Given | Spread) -> Relation:
        if isinstance(part, Spread):
            return spread(self._narrowed(part.base), self._narrowed(part.steps))
        if isinstance(part, Given):
            return part
        if part.property in self._mixed:
            raise UnsupportedError(
                "hierarchy graphs cannot be chosen for a property whose edges between classes are"
                " stored from a property chain",
                hint="Name other properties in the query, or give each version a database.",
            )
        if (graphs := self._kept.get(part.property)) is not None:
            return StoredIn(part.property, part.up_to, part.weight, graphs) if graphs else EMPTY
        if self.derives_afresh and part.up_to is Origin.DOMAIN_OR_RANGE:
            derived = DerivedAfresh(part.property, part.up_to, part.weight)
            return union([replace(part, up_to=Origin.RULE), derived])
        return part

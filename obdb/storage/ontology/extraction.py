"""Works out the ontology from the triples.

What declares a property may itself be entailed, through a subproperty of rdfs:domain or a subclass
of owl:TransitiveProperty. So the triples are read again under what they declared, until nothing is
new. Labels may be stale meanwhile, and are not used.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache

from obdb.rewriter.sql.scans.scan import EVERY_GRAPH
from obdb.rewriter.sql.scans.scanner import Scanner
from obdb.rewriter.sql.scans.subjects import subjects_of
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.catalog.lookups import StoredLookups
from obdb.schema.catalog.schemes import default_scheme
from obdb.schema.errors import DeclarationError
from obdb.schema.ontology.class_edges import PROPERTY_CHAIN
from obdb.schema.ontology.computed_properties import TIME_PROPERTIES
from obdb.schema.ontology.model import (
    BUILT_IN,
    Characteristic,
    Inclusion,
    Ontology,
    Pairs,
    Propagation,
)
from obdb.schema.ontology.persistence import read_base_ontology
from obdb.schema.ontology.reasoner import CircularOrderError, Reasoner
from obdb.schema.ontology.relations import (
    EMPTY,
    Given,
    Relation,
    Spread,
    beneath,
    edges_of,
    is_flat,
    properties_in,
    reads_derived,
    union,
)
from obdb.schema.ontology.scheme_choice import SchemeReader, SchemeReading, geometry_paths
from obdb.schema.sql import Connection, one_of
from obdb.schema.terms import vocabulary as v
from obdb.schema.terms.dictionary import describe, find_ids, find_terms
from obdb.schema.terms.literals import exact_value
from obdb.schema.terms.term import Kind

_DECLARING_CLASSES = {
    v.ORDER_PROPERTY: Characteristic.ORDER,
    v.ORDER_PROPERTY_LOWER_CASE: Characteristic.ORDER,
    v.TRANSITIVE_PROPERTY: Characteristic.TRANSITIVE,
    v.SYMMETRIC_PROPERTY: Characteristic.SYMMETRIC,
}
_DECLARING_PROPERTIES = (v.SUBPROPERTY_OF, v.DOMAIN, v.RANGE, v.INVERSE_OF, *v.DECLARING_PROPERTIES)


@dataclass(frozen=True)
class Extraction:
    ontology: Ontology
    # A write that involves none of these leaves the ontology as it is.
    declaring_properties: set[int]
    declaring_nodes: set[int]


class Extractor:
    def __init__(
        self, connection: Connection, catalog: Catalog, threshold: Decimal | None = None
    ) -> None:
        self._connection = connection
        self._present = (catalog.present, catalog.concluded - catalog.stand_ins)
        self._built_in = read_base_ontology(connection)
        self._scanner = Scanner(
            replace(catalog, ontology=self._built_in),
            StoredLookups(connection),
            labels=False,
            threshold=threshold,
        )
        self._degrees = cache(self._read_degrees)
        self._list_cells = cache(self._read_list_cells)
        self.schemes = SchemeReading()
        self._chain_sources: list[int] = []

    def extract(self) -> Extraction:
        scheme = default_scheme(self._connection)
        ontology = self._built_in
        try:
            while True:
                found, classes = self._read(
                    Reasoner(ontology, *self._present, derived=False), scheme
                )
                if found == ontology:
                    return Extraction(
                        ontology,
                        self._watched(ontology, classes),
                        classes | self.schemes.list_cells,
                    )
                ontology = found
        except CircularOrderError as circle:
            order = describe(self._connection, circle.order)
            raise DeclarationError(
                f"the triples of {order} depend on a propagation or chain that depends on them",
                hint="Remove a propagation from that circle, or the degrees of its inclusions.",
            ) from None

    def switches(self, relation: Relation) -> list[tuple[int, bool | None]]:
        """Each subject of a boolean property with its value, or with None if that is no boolean."""
        pairs = self.pairs(relation)
        terms = find_terms(self._connection, {value for _, value in pairs}) if pairs else {}
        return [
            (prop, bool(exact_value(terms[value])) if terms[value].kind is Kind.BOOLEAN else None)
            for prop, value in pairs
        ]

    def _read(self, reasoner: Reasoner, scheme: int) -> tuple[Ontology, set[int]]:
        declaring = (*_DECLARING_PROPERTIES, v.TYPE, v.SUBCLASS_OF)
        if any(
            isinstance(part, Given)
            for prop in declaring
            for part in beneath(reasoner.entailed(prop))
        ):
            raise DeclarationError(
                "a geometric order cannot feed or propagate rdf:type or a declaring property",
                hint="Propagate a property of your own by it instead.",
            )

        def stated(prop: int) -> Pairs:
            return self.pairs(reasoner.entailed(prop))

        characteristics = set(self._built_in.characteristics)
        declaring_classes: set[int] = set()
        for of_class, characteristic in _DECLARING_CLASSES.items():
            classes, members = self._members(reasoner, of_class)
            declaring_classes |= classes
            characteristics |= {(prop, characteristic) for prop in members}
        for switch, setting, characteristic in (
            (v.SUBJECT_CONTAINS_OBJECT, True, Characteristic.SUBJECT_CONTAINS_OBJECT),
            (v.COUNTS_BACKWARDS, True, Characteristic.COUNTS_BACKWARDS),
            (v.COPY_LABELS, False, Characteristic.LABELS_NOT_COPIED),
            (v.FROM_RESTRICTIONS, True, Characteristic.FROM_RESTRICTIONS),
        ):
            values = self.switches(reasoner.entailed(switch))
            characteristics |= {(prop, characteristic) for prop, on in values if on is setting}

        if (v.OBJECT_PROPERTY, Characteristic.FROM_RESTRICTIONS) in characteristics:
            classes, members = self._members(reasoner, v.DATATYPE_PROPERTY)
            declaring_classes |= classes
            characteristics |= {(prop, Characteristic.DATATYPE) for prop in members}
        characteristics |= self._of_time(reasoner)

        propagations = {Propagation(*pair) for pair in stated(v.PROPAGATED_BY)}
        propagations |= {
            Propagation(*pair, reverse=True) for pair in stated(v.REVERSE_PROPAGATED_BY)
        }
        # A geometric scheme that is named in place of an order acts as an order.
        named = {found.order for found in propagations} & v.GEOMETRIC_SCHEMES
        characteristics |= {(order, Characteristic.ORDER) for order in named}

        said = replace(BUILT_IN, characteristics=frozenset(characteristics))
        chains = {}
        if said.reads_restrictions:
            self._chain_sources = list(find_ids(self._connection, [PROPERTY_CHAIN]).values())
            chains = self._degrees(union(map(reasoner.entailed, self._chain_sources)))
        heads = frozenset(cell for _, cell in stated(v.LABEL_FROM) | chains.keys())
        cells, geometries = self._list_cells(heads), geometry_paths(self._built_in)
        reader = SchemeReader(self._scanner.catalog.schemes, stated, cells, geometries)
        self.schemes = reader.read(
            said.transitive, said.having(Characteristic.COUNTS_BACKWARDS), scheme
        )
        surest = {
            (tuple(items), prop): degree
            for (prop, cell), degree in sorted(chains.items(), key=lambda item: item[1])
            if (items := reader.items(cell))
        }
        graded = {prop: reasoner.entailed(prop) for prop in (v.INVERSE_OF, v.DOMAIN, v.RANGE)}
        graded[v.SUBPROPERTY_OF] = edges_of(reasoner.entailed(v.SUBPROPERTY_OF))
        degrees = {
            (s, prop, o): degree
            for prop, relation in graded.items()
            for (s, o), degree in self._degrees(relation).items()
            if degree < 1 and not (prop == v.SUBPROPERTY_OF and (s, o) in BUILT_IN.subproperties)
        }
        ontology = replace(
            self._built_in,
            degrees=frozenset(degrees.items()),
            subproperties=BUILT_IN.subproperties | self.pairs(graded[v.SUBPROPERTY_OF]),
            characteristics=said.characteristics,
            propagations=BUILT_IN.propagations | propagations,
            schemes=frozenset(self.schemes.active.items()),
            spare_schemes=frozenset(self.schemes.spare),
            given=frozenset(self.schemes.given.items()),
            chains=frozenset(Inclusion(*chain, degree) for chain, degree in surest.items()),
            inverses=stated(v.INVERSE_OF),
            domains=stated(v.DOMAIN),
            ranges=stated(v.RANGE),
        )
        return ontology, declaring_classes

    def _of_time(self, reasoner: Reasoner) -> set[tuple[int, Characteristic]]:
        """Each of the `TIME_PROPERTIES` is in force once one of Allen's relations is below it."""
        pairs = self.pairs(edges_of(reasoner.entailed(v.SUBPROPERTY_OF)))
        above = {broad for narrow, broad in pairs if narrow in v.TEMPORAL_RELATIONS}
        terms = find_terms(self._connection, above) if above else {}
        return {
            (prop, TIME_PROPERTIES[term]) for prop, term in terms.items() if term in TIME_PROPERTIES
        }

    def _read_list_cells(self, heads: frozenset[int]) -> dict[tuple[int, int], set[int]]:
        """The objects of rdf:first and rdf:rest, by cell, in these lists and the lists in them."""
        objects: defaultdict[tuple[int, int], set[int]] = defaultdict(set)
        cells, seen = set(heads), set(heads)
        while cells and not (scan := self._scanner.stored([v.FIRST, v.REST], EVERY_GRAPH)).is_empty:
            scan.body.where(one_of(scan.s, cells))
            rows = self._connection.execute(scan.select("spo")).fetchall()
            for cell, prop, value in rows:
                objects[cell, prop].add(value)
            cells = {value for _, _, value in rows} - seen
            seen |= cells
        return dict(objects)

    def pairs(self, relation: Relation) -> Pairs:
        return frozenset(self._degrees(relation))

    def _read_degrees(self, relation: Relation) -> dict[tuple[int, int], Decimal]:
        if relation == EMPTY:
            return {}
        scan = self._scanner.exactly().pairs(relation, None, None)
        return {(s, o): Decimal(d) for s, o, d in self._connection.execute(scan.select("sod"))}

    def _members(self, reasoner: Reasoner, of_class: int) -> tuple[set[int], set[int]]:
        """The class with its subclasses, and their members."""
        scanner = self._scanner
        subclasses = scanner.rows(reasoner.entailed(v.SUBCLASS_OF), None, of_class)
        classes = {of_class} | self._column(subclasses.select("s"))
        # One at a time, so that PostgreSQL looks each up instead of reading every type triple.
        types = reasoner.entailed(v.TYPE)
        if isinstance(types, Spread) and types.steps == edges_of(reasoner.entailed(v.SUBCLASS_OF)):
            types = types.base
        scans = [scanner.rows(types, None, each) for each in classes]
        rules = reasoner.typing_rules
        scans += [subjects_of(scanner, rules[each]) for each in classes & rules.keys()]
        members = (self._column(scan.select("s")) for scan in scans if not scan.is_empty)
        return classes, set().union(*members)

    def _column(self, query: str) -> set[int]:
        return {value for (value,) in self._connection.execute(query)}

    def _watched(self, ontology: Ontology, classes: set[int]) -> set[int]:
        reasoner = Reasoner(ontology, None)
        reasoner.hierarchies  # noqa: B018  (finds circular declarations before any data does)
        declaring = [
            reasoner.entailed(prop) for prop in (*_DECLARING_PROPERTIES, *self._chain_sources)
        ]
        declaring += [reasoner.typing_rules.get(each, EMPTY) for each in classes]
        if any(map(reads_derived, declaring)):
            raise DeclarationError(
                "rdf:type feeds a property that declares other properties",
                hint="Remove the subproperty, inverse, domain or range that makes it do so.",
            )
        # Ordinary type and subclass triples matter only if they name a declaring class.
        subclasses = edges_of(reasoner.entailed(v.SUBCLASS_OF))
        types = reasoner.entailed(v.TYPE)
        plain = isinstance(types, Spread) and types.steps == subclasses
        if not (plain and sum(isinstance(part, Spread) for part in beneath(types)) == 1):
            declaring.append(types)
        if not is_flat(subclasses):
            declaring.append(subclasses)
        return set().union(*map(properties_in, declaring))

"""What the ontology says about properties, as a value. Each field mirrors an ontology table."""

from dataclasses import dataclass, replace
from decimal import Decimal
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

from obdb.labeling.degrees import ONE, TNorm
from obdb.schema.ontology.relations import Given
from obdb.schema.terms import vocabulary as v

Pairs = frozenset[tuple[int, int]]


class Characteristic(StrEnum):
    ORDER = "order"
    TRANSITIVE = "transitive"
    SYMMETRIC = "symmetric"
    SUBJECT_CONTAINS_OBJECT = "subject contains object"
    COUNTS_BACKWARDS = "counts backwards"
    LABELS_NOT_COPIED = "labels not copied"
    FROM_RESTRICTIONS = "from restrictions"
    DATATYPE = "datatype"  # recorded only while all object properties are read from restrictions
    # The relations of OWL-Time that have no fixed id.
    TIME_BEFORE = "before in time"
    TIME_AFTER = "after in time"
    TIME_IN = "within in time"


class Entailment(StrEnum):
    RDFS = "rdfs"
    OWL2RL = "owl2rl"


@dataclass(frozen=True, order=True)
class Propagation:
    property: int
    order: int
    reverse: bool = False


class Inclusion(NamedTuple):
    """A chain of properties, or just one, that implies another property."""

    members: tuple[int, ...]
    property: int
    degree: Decimal = ONE


@dataclass(frozen=True)
class Ontology:
    subproperties: Pairs
    characteristics: frozenset[tuple[int, Characteristic]]
    propagations: frozenset[Propagation]
    schemes: Pairs  # an order or a transitive property, and its active labeling scheme
    spare_schemes: Pairs = frozenset()
    given: frozenset[tuple[int, Given]] = frozenset()  # the orders whose active scheme reads labels
    inverses: Pairs = frozenset()
    domains: Pairs = frozenset()
    ranges: Pairs = frozenset()
    chains: frozenset[Inclusion] = frozenset()  # recorded only while restrictions are read
    # The degrees of the subproperty, inverse, domain and range triples that are below 1.
    degrees: frozenset[tuple[tuple[int, int, int], Decimal]] = frozenset()
    tnorm: TNorm = TNorm.MIN
    entailment: Entailment = Entailment.RDFS
    rules: frozenset[tuple[str, str]] = frozenset()  # the user's own, as name and query
    reserved: frozenset[tuple[str, int]] = frozenset(v.RESERVED_IDS.items())  # IRIs and their ids

    @property
    def has_rules(self) -> bool:
        return bool(self.entailment is Entailment.OWL2RL or self.rules)

    @cached_property
    def reads_restrictions(self) -> bool:
        return bool(self.having(Characteristic.FROM_RESTRICTIONS))

    @cached_property
    def geosparql(self) -> dict[str, int]:
        """The ids of the terms of GeoSPARQL that obdb knows, by their local names."""
        known = (*v.FIXED_IDS.items(), *self.reserved)
        return {iri.removeprefix(v.GEO): term for iri, term in known if iri.startswith(v.GEO)}

    @cached_property
    def spatial_relations(self) -> dict[int, str]:
        return {self.geosparql[name]: name for name in v.RELATION_NAMES}

    def declares_same(self, other: "Ontology") -> bool:
        """Whether the two differ in the user's rules at most."""
        return self is other or self == replace(other, rules=self.rules)

    def degree_of(self, subject: int, prop: int, obj: int) -> Decimal:
        return self._degrees.get((subject, prop, obj), ONE)

    @cached_property
    def _degrees(self) -> dict[tuple[int, int, int], Decimal]:
        return dict(self.degrees)

    def having(self, *wanted: Characteristic) -> set[int]:
        return {prop for prop, characteristic in self.characteristics if characteristic in wanted}

    @property
    def transitive(self) -> set[int]:
        return self.having(Characteristic.ORDER, Characteristic.TRANSITIVE)


# RDFS and OWL, expressed by the same declarations that users make for their own properties.
BUILT_IN = Ontology(
    subproperties=frozenset(
        {(v.EQUIVALENT_CLASS, v.SUBCLASS_OF), (v.EQUIVALENT_PROPERTY, v.SUBPROPERTY_OF)}
    ),
    characteristics=frozenset(
        {
            (v.SUBCLASS_OF, Characteristic.ORDER),
            (v.SUBPROPERTY_OF, Characteristic.ORDER),
            (v.EQUIVALENT_CLASS, Characteristic.SYMMETRIC),
            (v.EQUIVALENT_PROPERTY, Characteristic.SYMMETRIC),
        }
    ),
    propagations=frozenset({Propagation(v.TYPE, v.SUBCLASS_OF)}),
    schemes=frozenset({(v.SUBCLASS_OF, v.AUTOMATIC), (v.SUBPROPERTY_OF, v.AUTOMATIC)}),
)

"""How the edges between classes are named in storage.

A *class edge* `C p D` says that every C has p to some D. It is not a triple between individuals, so
it is stored under a stand-in for p, which is no term. Inverses, domains and ranges never see it.
"""

from enum import IntEnum

from obdb.schema.ontology.relations import Origin, Relation, Stored, properties_in
from obdb.schema.terms import vocabulary as v
from obdb.schema.terms.ids import CODE_SHIFT, code_of
from obdb.schema.terms.term import iri

# These have no fixed ids, since stored databases have given them others.
ON_PROPERTY = iri(v.OWL + "onProperty")
SOME_VALUES_FROM = iri(v.OWL + "someValuesFrom")
INTERSECTION_OF = iri(v.OWL + "intersectionOf")
PROPERTY_CHAIN = iri(v.OWL + "propertyChainAxiom")
EXPRESSION_TERMS = (ON_PROPERTY, SOME_VALUES_FROM, INTERSECTION_OF)


class Place(IntEnum):
    """What a stand-in holds for its property. The numbers are stored, as the code of its id.

    The last three are for paths through nested restrictions, by their place in the property's
    `Shape`. Such a path has no named class on its way, so it is stored as one edge.
    """

    EDGE = 64
    LEFT = 65
    CORE = 66
    RIGHT = 67


def stand_in(prop: int, place: Place = Place.EDGE) -> int:
    return place << CODE_SHIFT | prop


def is_stand_in(prop: int) -> bool:
    return code_of(prop) >= Place.EDGE


def named_property(prop: int) -> int:
    """The property that a stand-in is for. Any other property is returned as it is."""
    return prop & ((1 << CODE_SHIFT) - 1) if is_stand_in(prop) else prop


def stored_edges(stand_in_id: int) -> Stored:
    return Stored(stand_in_id, Origin.RESTRICTION)


def reads_class_edges(relation: Relation) -> bool:
    return any(map(is_stand_in, properties_in(relation)))


NAMED_SUBCLASS = stand_in(v.SUBCLASS_OF)  # the subclass edges, without the anonymous classes

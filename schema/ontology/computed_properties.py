"""Properties that compare labels: GeoSPARQL's relations, and OWL-Time's.

They hold between nearly any two nodes, so they are answered only where a query names them.
"""

from dataclasses import replace
from itertools import product

from obdb.schema.ontology.model import Characteristic, Ontology
from obdb.schema.ontology.reasoner import Reasoner
from obdb.schema.ontology.relations import (
    EMPTY,
    Given,
    LabelPaths,
    Relation,
    Stored,
    parts_of,
    union,
)
from obdb.schema.ontology.scheme_choice import DEFAULT_GEOMETRY, SERIALIZATIONS
from obdb.schema.terms import vocabulary as v
from obdb.schema.terms.term import iri

TIME_PROPERTIES = {
    iri(v.TIME + "before"): Characteristic.TIME_BEFORE,
    iri(v.TIME + "after"): Characteristic.TIME_AFTER,
    iri(v.TIME + "intervalIn"): Characteristic.TIME_IN,
}
_TESTS = {
    Characteristic.TIME_BEFORE: "Earlier",
    Characteristic.TIME_AFTER: "Later",
    Characteristic.TIME_IN: "In",
}


def temporal_relations(ontology: Ontology) -> dict[int, str]:
    """The relations of OWL-Time that are in force, each with the name of its test."""
    declared = {prop: _TESTS[each] for prop, each in ontology.characteristics if each in _TESTS}
    return v.TEMPORAL_RELATIONS | declared


def has_geometries(reasoner: Reasoner) -> bool:
    ids = reasoner.ontology.geosparql
    return any(reasoner.of_individuals(ids[name]) != EMPTY for name in SERIALIZATIONS)


def _paths_to_shapes(reasoner: Reasoner) -> LabelPaths:
    """To the literals of a node and of its default geometries; and to those of its others."""

    def with_subproperties(*names: str) -> set[int]:
        named = [reasoner.ontology.geosparql[name] for name in names]
        parts = parts_of(union(map(reasoner.of_individuals, named)))
        return {*named, *(part.property for part in parts if isinstance(part, Stored))}

    defaults = with_subproperties(*DEFAULT_GEOMETRY)
    # GeoSPARQL's ontology puts these two under geo:hasGeometry, but neither is a feature's shape.
    others = with_subproperties("hasGeometry") - with_subproperties("hasBoundingBox", "hasCentroid")
    ends = sorted(with_subproperties(*SERIALIZATIONS))
    return (
        (*((end,) for end in ends), *product(sorted(defaults), ends)),
        tuple(product(sorted(others - defaults), ends)),
    )


def named_relation(reasoner: Reasoner, prop: int) -> Relation:
    """The relation that a query sees when it names the property, with inference on."""
    compared = []
    if test := reasoner.ontology.spatial_relations.get(prop):
        compared = [Given(v.GEOMETRY, _paths_to_shapes(reasoner), test=test)]
    elif reasoner.ontology.given and (test := temporal_relations(reasoner.ontology).get(prop)):
        axes = (given for _, given in reasoner.ontology.given if given.scheme == v.GEO_INTERVAL)
        compared = [replace(given, test=test) for given in axes]
    if not compared:
        return reasoner.entailed(prop)
    return union([reasoner.entailed(prop), *map(reasoner.if_present, compared)])

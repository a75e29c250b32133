"""Properties that compare labels: GeoSPARQL's relations, and OWL-Time's.

They hold between nearly any two nodes, so they are answered only where a query names them.
"""

from dataclasses import replace

from obdb.schema.ontology.model import Characteristic, Ontology
from obdb.schema.ontology.reasoner import Reasoner
from obdb.schema.ontology.relations import Given, Relation, union
from obdb.schema.ontology.scheme_choice import GEOMETRY_PATHS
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


def named_relation(reasoner: Reasoner, prop: int) -> Relation:
    """The relation that a query sees when it names the property, with inference on."""
    compared = []
    if test := v.SPATIAL_RELATIONS.get(prop):
        compared = [Given(v.GEOMETRY, GEOMETRY_PATHS, test=test)]
    elif reasoner.ontology.given and (test := temporal_relations(reasoner.ontology).get(prop)):
        axes = (given for _, given in reasoner.ontology.given if given.scheme == v.GEO_INTERVAL)
        compared = [replace(given, test=test) for given in axes]
    if not compared:
        return reasoner.entailed(prop)
    return union([reasoner.entailed(prop), *map(reasoner.if_present, compared)])

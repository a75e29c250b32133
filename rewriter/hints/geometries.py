"""Shapes that GeoSPARQL passes over: plain strings, and literals where a relation wants nodes."""

from obdb.rewriter.algebra import FunctionCall, Variable
from obdb.rewriter.algebra.traversal import walk
from obdb.rewriter.geosparql.functions import FUNCTIONS
from obdb.rewriter.hints.review import Review
from obdb.schema.terms.ids import kind_of_code
from obdb.schema.terms.term import Kind, Term, iri
from obdb.schema.terms.vocabulary import GEO

# Each property, and the datatype that its values need.
_SERIALIZATIONS = {
    iri(GEO + "asWKT"): "geo:wktLiteral",
    iri(GEO + "asGML"): "geo:gmlLiteral",
    iri(GEO + "asGeoJSON"): "geo:geoJSONLiteral",
    iri(GEO + "asKML"): "geo:kmlLiteral",
}


def check_geometries(review: Review) -> None:
    steps, catalog = review.steps.all, review.catalog
    spatial = catalog.ontology.spatial_relations
    relations = [step for step in steps if review.id_of(step.predicate) in spatial]
    reading = [step for step in steps if step.predicate in _SERIALIZATIONS]
    if relations:
        read = review.lookups.ids(_SERIALIZATIONS)
    elif reading and any(
        isinstance(node, FunctionCall) and node.function in FUNCTIONS for node in walk(review.query)
    ):
        read = {term: review.ids[term] for term in _SERIALIZATIONS if term in review.ids}
    else:
        return
    for prop, prop_id in read.items():
        kinds = set(map(kind_of_code, catalog.codes_of(catalog.reasoner.asserted(prop_id))[1]))
        if kinds & {Kind.STRING, Kind.LANG_STRING}:
            review.warn(
                f"{review.name(prop)} has plain strings, which are no shapes. Give them the"
                f" datatype {_SERIALIZATIONS[prop]}, as STRDT does."
            )
    literals = {step.object for step in reading if isinstance(step.object, Variable)}
    for step in relations:
        if isinstance(step.predicate, Term) and literals & {step.subject, step.object}:
            review.warn(
                f"{review.name(step.predicate)} holds between nodes, and not literals. Write"
                f" FILTER(geof:{step.predicate.lex.removeprefix(GEO)}(?shape, ?other))."
            )

"""Properties that mean something elsewhere, or would here after a declaration."""

from obdb.rewriter.algebra import FunctionCall
from obdb.rewriter.algebra.traversal import walk
from obdb.rewriter.geosparql.functions import FUNCTIONS
from obdb.rewriter.hints.review import SKOS, Review
from obdb.rewriter.hints.steps import Step
from obdb.schema.geometry.datatypes import GEOMETRY_DATATYPES
from obdb.schema.ontology.computed_properties import temporal_relations
from obdb.schema.ontology.relations import EMPTY, Spread, properties_in, union
from obdb.schema.ontology.role_box import role_box
from obdb.schema.terms import vocabulary as v
from obdb.schema.terms.term import RDF, Term, iri

_TEXT = 'To search text, write FILTER(CONTAINS(LCASE(?text), "word")).'
_PLACE = "Use GeoSPARQL's relations and functions, such as geo:sfWithin."
_LIST = "For the members of a list, write rdf:rest*/rdf:first."
_DIRECT = "For direct types and parents, write GRAPH obdb:asserted { ... }."
_DROP = "Leave it out."
# By the start of their IRIs. The first that fits counts.
_MAGIC = {
    "http://jena.apache.org/text#": ("Jena", _TEXT),
    "http://jena.apache.org/spatial#": ("Jena", _PLACE),
    "http://jena.apache.org/ARQ/list#": ("Jena", _LIST),
    "http://jena.hpl.hp.com/ARQ/list#": ("Jena", _LIST),
    "http://jena.apache.org/ARQ/property#": ("Jena", "Use SPARQL's functions, with BIND."),
    "http://jena.hpl.hp.com/ARQ/property#": ("Jena", "Use SPARQL's functions, with BIND."),
    "http://www.bigdata.com/rdf/search#": ("Blazegraph", _TEXT),
    "http://www.bigdata.com/rdf/geospatial#": ("Blazegraph", _PLACE),
    "http://www.bigdata.com/": ("Blazegraph", _DROP),
    "http://aws.amazon.com/neptune/vocab/v01/QueryHints#": ("Neptune", _DROP),
    "bif:": ("Virtuoso", _TEXT),
    "http://www.openlinksw.com/schemas/bif#": ("Virtuoso", _TEXT),
    "http://www.openrdf.org/schema/sesame#direct": ("RDF4J and GraphDB", _DIRECT),
    "http://www.openrdf.org/contrib/lucenesail#": ("RDF4J", _TEXT),
    "http://www.ontotext.com/owlim/geo#": ("GraphDB", _PLACE),
    "http://www.ontotext.com/owlim/lucene#": ("GraphDB", _TEXT),
    "http://www.ontotext.com/connectors/": ("GraphDB", _TEXT),
    "http://www.ontotext.com/fts": ("GraphDB", _TEXT),
    "tag:stardog:api:property:textMatch": ("Stardog", _TEXT),
    "http://franz.com/ns/allegrograph/2.2/textindex/": ("AllegroGraph", _TEXT),
    "http://qlever.cs.uni-freiburg.de/builtin-functions/contains": ("QLever", _TEXT),
}
_TRANSITIVE = (SKOS + "broaderTransitive", SKOS + "narrowerTransitive")
_OF_TIME = {
    *(name for name, term in v.FIXED_IDS.items() if term in v.TEMPORAL_RELATIONS),
    *(v.TIME + name for name in ("intervalIn", "before", "after")),
}
# OWL-Time's other relations, and what finds their pairs after `obdb use time`.
_NOT_OF_DATES = {
    v.TIME + "intervalDisjoint": "time:intervalBefore|time:intervalAfter",
    v.TIME + "inside": "?instant obdb:GeoInterval ?interval, which includes the borders",
}


def check_inactive_vocabulary(review: Review) -> None:
    for step in review.steps.all:
        prop = step.predicate
        if not isinstance(prop, Term) or prop in review.explained:
            continue
        if hint := _hint(review, step, prop):
            review.warn(f"{review.name(prop)} {hint}", prop)


def _hint(review: Review, step: Step, prop: Term) -> str | None:
    catalog, relation = review.catalog, review.relation(prop)
    if prop.lex in _TRANSITIVE:
        direct = union(review.triples_of(SKOS + name) for name in ("broader", "narrower"))
        sizes = [usage.triples for usage in catalog.usages(properties_in(direct))]
        # Some vocabularies come with their closure, which has at least as many triples.
        is_short = catalog.size_of(relation) < max(sizes, default=0)
        if is_short and properties_in(relation).isdisjoint(properties_in(direct)):
            return "does not yet follow from skos:broader and skos:narrower. Run `obdb use skos`."
    if prop.lex == v.GEO + "asDGGS" and any(
        isinstance(node, FunctionCall) and node.function in FUNCTIONS for node in walk(review.query)
    ):
        return (
            "leads to DGGS literals, which GeoSPARQL's functions do not read here. Use geo:asWKT."
        )
    if review.id_of(prop) in catalog.ontology.spatial_relations and any(
        isinstance(end, Term) and end.tag in GEOMETRY_DATATYPES
        for end in (step.subject, step.object)
    ):
        test = f"geof:{prop.lex.removeprefix(v.GEO)}(?shape, literal)"
        return f"holds between nodes, and not literals. Write FILTER({test})."
    if relation == EMPTY and prop.lex in v.DATA_PROPERTIES:
        has_none = all(review.triples_of(name) == EMPTY for name in v.DATA_PROPERTIES)
        is_missed = has_none and step.site.is_required
        return "has no triples. Load a GAF or HPOA file." if is_missed else None
    if relation == EMPTY:
        return _without_triples(review, prop)
    if not step.site.infer:
        if step.site.is_required and review.relation(prop, infer=False) == EMPTY:
            return (
                "has only inferred triples, and inference is off here. Turn it on (the option and"
                " the setting infer), and stay outside GRAPH obdb:asserted."
            )
    elif prop.lex == v.ANNOTATED_WITH and not isinstance(relation, Spread):
        is_plain = step.triple.predicate == prop and isinstance(step.object, Term)
        if is_plain and v.SUBCLASS_OF in catalog.present:
            return "matches only the term itself, and not those under it. Run `obdb use obo`."
    return None


def _without_triples(review: Review, prop: Term) -> str | None:
    ontology = review.catalog.ontology
    for start, (engine, fix) in _MAGIC.items():
        if prop.lex.startswith(start):
            review.explained |= {iri(RDF + "first"), iri(RDF + "rest")}  # its list of arguments
            return f"is a magic property of {engine}, and matches nothing here. {fix}"
    if other := _NOT_OF_DATES.get(prop.lex):
        return f"is never worked out from dates. After `obdb use time`, write {other}."
    if prop.lex in _OF_TIME:
        has_axis = any(given.scheme == v.GEO_INTERVAL for _, given in ontology.given)
        if has_axis and review.id_of(prop) in temporal_relations(ontology):
            return "matches nothing, since no node has the dates that the order of time reads."
        return "is not yet worked out from dates. Run `obdb use time`."
    restricted = review.triples_of(v.OWL + "onProperty")
    is_read = prop in review.ids and role_box(ontology).answers(review.ids[prop])
    some = review.triples_of(v.OWL + "someValuesFrom")
    if EMPTY in (restricted, some) or is_read or prop not in review.ids:
        return None

    def is_restricted(prop_id: int | str) -> str:
        scan = review.scanner.rows(restricted, None, prop_id)
        scan.body.where(review.has(some, scan.s, None))
        return scan.body.exists()

    if review.probe(prop, is_restricted, lasting=True):
        return (
            "has no triples, only OWL restrictions. To read those as edges between classes, run"
            " `obdb use obo`, or give it obdb:fromRestrictions true."
        )
    return None

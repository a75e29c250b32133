"""A query whose answer depends on OWL axioms, under an entailment that ignores them."""

from obdb.rewriter.hints.review import Review
from obdb.rewriter.hints.steps import Step
from obdb.schema.ontology.class_edges import reads_class_edges
from obdb.schema.ontology.relations import (
    EMPTY,
    Relation,
    edges_of,
    inverse,
    union,
)
from obdb.schema.sql import one_of
from obdb.schema.terms import vocabulary as v
from obdb.schema.terms.ids import CODE_SHIFT
from obdb.schema.terms.term import Kind, Term, iri

OWL_FIX = "which the entailment rdfs ignores. Run `obdb config entailment owl2rl`."
_DEFINING = ("intersectionOf", "unionOf", "oneOf", "hasValue", "someValuesFrom")
_IDENTIFYING = [iri(f"{v.OWL}{kind}FunctionalProperty") for kind in ("", "Inverse")]


def check_owl_axioms(review: Review) -> None:
    steps = [s for s in review.steps.all if s.site.infer and review.id_of(s.predicate)]
    typing = {id(step.triple) for step in steps if review.id_of(step.predicate) == v.TYPE}
    for step in steps:
        if id(step.triple) in typing and review.id_of(step.predicate) in (v.TYPE, v.SUBCLASS_OF):
            _check_class(review, step)
    for prop in dict.fromkeys(step.predicate for step in steps):
        if isinstance(prop, Term) and prop not in review.explained:
            _check_property(review, prop)


def _owl(review: Review, *names: str) -> Relation:
    return union(review.triples_of(v.OWL + name) for name in names)


def _check_class(review: Review, step: Step) -> None:
    defining, only = _owl(review, *_DEFINING), _owl(review, "allValuesFrom")
    if defining == only == EMPTY:
        return
    subclasses = edges_of(review.catalog.reasoner.entailed(v.SUBCLASS_OF))

    def is_defined(of_class: int | str) -> str:
        below = review.scanner.rows(subclasses, None, of_class)
        below.body.where(f"{below.s} >= {Kind.BLANK << CODE_SHIFT}")
        below.body.where(review.has(defining, below.s, None))
        own = review.has(union([defining, inverse(only)]), of_class, None)
        return f"{own} OR {below.body.exists(fenced=True)}"

    for term, _ in review.steps.constants(step.object, step.site):
        if review.is_stored(term) and review.probe(term, is_defined, lasting=True):
            review.warn(f"{review.name(term)} can get instances from OWL axioms, {OWL_FIX}", term)


def _check_property(review: Review, prop: Term) -> None:
    name, prop_id = review.name(prop), review.ids[prop]
    if prop_id == v.SAME_AS:
        classes = review.lookups.ids(_IDENTIFYING).values()
        declared = f"SELECT count(*) FROM obdb_meta.instances WHERE {one_of('class', classes)}"
        if _owl(review, "hasKey") != EMPTY or review.lookups.count(declared):
            review.warn(f"{name} can follow from keys and functional properties, {OWL_FIX}", prop)
        return
    chains, values = _owl(review, "propertyChainAxiom"), _owl(review, "hasValue")
    if chains == values == EMPTY or prop_id < v.FIRST_FREE_SERIAL:
        return
    if reads_class_edges(review.relation(prop)):
        return  # it is asked of classes, and their edges follow chains

    def is_implied(prop_id: int | str) -> str:
        restrictions = review.scanner.rows(_owl(review, "onProperty"), None, prop_id)
        restrictions.body.where(review.has(values, restrictions.s, None))
        return f"{review.has(chains, prop_id, None)} OR {restrictions.body.exists()}"

    if review.probe(prop, is_implied, lasting=True):
        review.warn(f"{name} can follow from a property chain or owl:hasValue, {OWL_FIX}", prop)

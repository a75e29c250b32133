"""A node that lacks a property which a node that is owl:sameAs it has, under `rdfs`."""

from collections import defaultdict
from functools import partial

from obdb.rewriter.hints.owl_axioms import OWL_FIX
from obdb.rewriter.hints.review import Review
from obdb.schema.ontology.relations import (
    EMPTY,
    Relation,
    Stored,
    inverse,
    union,
    without_spreading,
)
from obdb.schema.terms.term import Kind, Term
from obdb.schema.terms.vocabulary import SAME_AS, TYPE

_ALIASES = union([Stored(SAME_AS), inverse(Stored(SAME_AS))])


def check_aliases(review: Review) -> None:
    if SAME_AS not in review.catalog.present:
        return
    # What is asked of each node, by whether any row of the answer proves that it has that.
    asked: defaultdict[tuple[Term, bool], dict[Relation, Term]] = defaultdict(dict)
    for step in review.steps.all:
        own = without_spreading(review.relation(step.predicate))
        if own == EMPTY or not (step.site.infer and isinstance(step.predicate, Term)):
            continue
        ends = [(step.subject, own), (step.object, inverse(own))]
        for end, relation in ends[:1] if review.id_of(step.predicate) == TYPE else ends:
            for node, site in review.steps.constants(end, step.site):
                if node.kind is Kind.IRI and review.is_stored(node) and not site.branches:
                    asked[node, review.needs_a_match(step, site)][relation] = step.predicate

    for (node, is_proved), properties in asked.items():
        if is_proved:  # one test for them all keeps a prepared statement small
            any_of_them = partial(_an_alias_has, review, union(properties))
            if not review.probe(node, any_of_them, only_if_empty=True):
                continue
        for relation, prop in properties.items():
            if review.probe(node, partial(_only_an_alias_has, review, relation)):
                cause = f"{review.name(node)} has {review.name(prop)} only through owl:sameAs"
                review.warn(f"{cause}, {OWL_FIX}", lasting=False)


def _an_alias_has(review: Review, relation: Relation, node: int | str) -> str:
    aliases = review.scanner.rows(_ALIASES, node, None)
    aliases.body.where(review.has(relation, aliases.o, None))
    return aliases.body.exists(fenced=True)


def _only_an_alias_has(review: Review, relation: Relation, node: int | str) -> str:
    return f"NOT {review.has(relation, node, None)} AND {_an_alias_has(review, relation, node)}"

"""Runs the checks. A term gets the hint of the first check that has one for it."""

from obdb.rewriter.hints.aliases import check_aliases
from obdb.rewriter.hints.annotations import check_annotations
from obdb.rewriter.hints.default_graph import check_default_graph
from obdb.rewriter.hints.geometries import check_geometries
from obdb.rewriter.hints.hierarchy_graphs import check_hierarchy_graphs
from obdb.rewriter.hints.inactive import check_inactive_vocabulary
from obdb.rewriter.hints.languages import check_language_tags
from obdb.rewriter.hints.laterals import check_laterals
from obdb.rewriter.hints.malformed import check_malformed_literals
from obdb.rewriter.hints.owl_axioms import check_owl_axioms
from obdb.rewriter.hints.periods import check_periods
from obdb.rewriter.hints.repeats import check_repeated_closures
from obdb.rewriter.hints.review import Review
from obdb.rewriter.hints.times import check_types_of_time
from obdb.rewriter.hints.unknown import check_unknown_terms
from obdb.rewriter.hints.years import check_years
from obdb.rewriter.plan.base import Source
from obdb.schema.ontology.model import Entailment
from obdb.schema.terms.ids import DEFAULT_GRAPH
from obdb.schema.terms.term import Term


def run_checks(review: Review, source: Source, hierarchy_graphs: tuple[Term | None, ...]) -> None:
    """`source` is what the query reads outside GRAPH."""
    if source.graphs.ids == frozenset({DEFAULT_GRAPH}):
        check_default_graph(review)
    if hierarchy_graphs:
        check_hierarchy_graphs(review, source, hierarchy_graphs)
    check_inactive_vocabulary(review)
    if review.catalog.ontology.entailment is Entailment.RDFS:
        check_owl_axioms(review)
        check_aliases(review)
    check_annotations(review)
    check_unknown_terms(review)
    check_language_tags(review)
    check_malformed_literals(review)
    check_periods(review)
    check_years(review)
    check_types_of_time(review)
    check_geometries(review)
    check_laterals(review)
    check_repeated_closures(review, source)

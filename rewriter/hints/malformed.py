"""A malformed literal in a triple pattern, which the data does not have either."""

from obdb.rewriter.hints.review import Review
from obdb.schema.terms.literals import fault_of
from obdb.schema.terms.term import Term


def check_malformed_literals(review: Review) -> None:
    for step in review.steps.all:
        term = step.object
        if isinstance(term, Term) and not review.is_stored(term) and (fault := fault_of(term)):
            review.warn(fault, term)

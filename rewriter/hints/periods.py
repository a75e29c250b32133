"""What an order of time cannot relate: numbers against dates, and literals against anything."""

from dataclasses import replace

from obdb.labeling.degrees import ONE
from obdb.rewriter.hints.review import Review
from obdb.schema.ontology.relations import Given, Spread, Stored, beneath, union
from obdb.schema.terms.ids import kind_of_code
from obdb.schema.terms.term import NUMERIC_KINDS, Kind, Term
from obdb.schema.terms.vocabulary import GEO_INTERVAL

NUMBERS_AND_DATES = (
    "{number} is dated by a number and {dated} by a date, and such intervals are never related to "
    'each other. If the number is a year, write it as in "1616"^^xsd:gYear.'
)
_BOUNDS = NUMERIC_KINDS | {Kind.DATE_TIME, Kind.DATE, Kind.OTHER}


def check_periods(review: Review) -> None:
    if all(each.scheme != GEO_INTERVAL for each in review.catalog.hierarchies.values()):
        return
    for step in review.steps.all:
        if not (step.site.infer and isinstance(step.predicate, Term)):
            continue
        parts = list(beneath(review.relation(step.predicate)))
        orders = [each for each in parts if isinstance(each, Given) and each.scheme == GEO_INTERVAL]
        for order in orders:
            _check_mixture(review, order)
        if orders:
            bases = union(part.base for part in parts if isinstance(part, Spread))
            ends = [end.kind for end in (step.subject, step.object) if isinstance(end, Term)]
            is_asked = not _BOUNDS.isdisjoint(ends)
            if is_asked or _BOUNDS & set(map(kind_of_code, review.catalog.codes_of(bases)[1])):
                review.warn(
                    f"{review.name(step.predicate)} follows an order of periods, which are nodes. "
                    "A bare number or date is in no period: give a node that has it as its bound, "
                    'as in [ obdb:bound1 "1616"^^xsd:gYear ].'
                )


def _check_mixture(review: Review, order: Given) -> None:
    """The labels are read only if the catalog says that some bounds are numbers, and some not."""
    bounds = union(Stored(path[-1]) for paths in order.paths for path in paths)
    kinds = set(map(kind_of_code, review.catalog.codes_of(bounds)[1]))
    if not (kinds & NUMERIC_KINDS and kinds & _BOUNDS - NUMERIC_KINDS):
        return
    hierarchy = review.catalog.hierarchies.get(str(replace(order, test="", weight=ONE)))
    if table := hierarchy and hierarchy.table:
        number, dated = (
            review.lookups.count(f"SELECT min(node) FROM {table} WHERE {test}")
            for test in ("NOT dated", "dated")
        )
        if number and dated:
            names = {"number": review.name_of(number), "dated": review.name_of(dated)}
            review.warn(NUMBERS_AND_DATES.format(**names))

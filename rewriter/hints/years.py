"""A year written as a number, a gYear or a string, where the values have another of those types."""

import re

from obdb.rewriter.algebra import Call
from obdb.rewriter.algebra.traversal import walk
from obdb.rewriter.expressions.kinds import SIMPLE, TIMED, TIMES
from obdb.rewriter.hints.review import Review
from obdb.schema.ontology.relations import Relation, union, without_spreading
from obdb.schema.terms.ids import kind_of_code
from obdb.schema.terms.term import NUMERIC_KINDS, XSD, Kind, Term

_G_YEAR = XSD + "gYear"
_YEAR = re.compile(r"[+-]?[0-9]{1,18}")
_MOST_YEARS = 5
_SAMPLE = 50


def check_years(review: Review) -> None:
    uses: dict[Term, list[tuple[Term, Relation, bool]]] = {}
    for step in review.steps.all:
        for term, site in review.steps.constants(step.object, step.site):
            if isinstance(step.predicate, Term) and _may_be_a_year(review, term):
                relation = review.relation(step.predicate, infer=site.infer)
                is_proved = review.needs_a_match(step, site)
                uses.setdefault(term, []).append((step.predicate, relation, is_proved))
    for term in list(uses)[:_MOST_YEARS]:
        props, relations, proofs = zip(*uses[term], strict=True)
        values = without_spreading(union(relations))
        kinds = frozenset(map(kind_of_code, review.catalog.codes_of(values)[1]))
        others = {Kind.INTEGER} if term.kind is Kind.OTHER else TIMED
        if kinds.isdisjoint(others) or _compiler_warns(review, term, kinds):
            continue
        if kinds.isdisjoint(NUMERIC_KINDS if term.kind is Kind.INTEGER else {term.kind}):
            _check_against_sample(review, term, props[0], values)
        elif term.kind is not Kind.STRING and {Kind.INTEGER, Kind.OTHER} <= kinds:
            _check_among_both(review, term, values, any(proofs))


def _may_be_a_year(review: Review, term: Term) -> bool:
    has_type = term.kind in (Kind.INTEGER, Kind.STRING) or term.datatype == _G_YEAR
    return has_type and (term in review.parameters or bool(_YEAR.fullmatch(term.lex)))


def _compiler_warns(review: Review, term: Term, kinds: frozenset[Kind]) -> bool:
    """It does of an `=` whose sides can never compare."""
    calls = (node for node in walk(review.query) if isinstance(node, Call))
    never = NUMERIC_KINDS | SIMPLE if term.kind is Kind.OTHER else TIMED
    return kinds <= never and any(call.name == "=" and term in call.arguments for call in calls)


def _check_against_sample(review: Review, term: Term, prop: Term, values: Relation) -> None:
    """The catalog has shown that nothing matches, but it does not tell a gYear from a duration."""
    if term in review.parameters:
        review.probe(term, lambda _: "TRUE")  # the hint names each argument
        return
    other = _respelled(term)
    if other in review.terms:  # a query that tries both knows what it does
        return
    scan = review.scanner.rows(values, None, None)
    ids = review.lookups.rows(f"{scan.body.select([scan.o])} LIMIT {_SAMPLE}")
    sample = review.lookups.terms(each for (each,) in ids).values()
    if term.kind is Kind.OTHER or any(each.datatype == _G_YEAR for each in sample):
        found, fix = "integers" if term.kind is Kind.OTHER else "gYears", _written(other)
    elif any(each.kind in TIMES for each in sample):
        found, fix = "dates", f"a variable, and FILTER(YEAR(...) = {int(term.lex)})"
    else:
        return
    review.warn(
        f"{review.name(prop)} has {found}, which never equal {_written(term)}. Write {fix}.",
        lasting=False,
    )


def _check_among_both(review: Review, term: Term, values: Relation, is_proved: bool) -> None:
    def is_no_value(term_id: int | str) -> str:
        return f"NOT {review.has(values, None, term_id)}"

    if review.is_stored(term) and not review.probe(term, is_no_value, only_if_empty=is_proved):
        return
    other = _respelled(term)
    other_id = None if other in review.terms else review.lookups.ids([other]).get(other)
    if other_id is not None and review.lookups.rows(
        f"SELECT 1 WHERE {review.has(values, None, other_id)}"
    ):
        name = _written(other)
        review.warn(
            f"The data has {_written(term)} only as {name}, and the two are never equal."
            f" Write {name}.",
            lasting=False,
        )


def _written(term: Term) -> str:
    if term.kind is Kind.INTEGER:
        return term.lex
    return f'"{term.lex}"' if term.kind is Kind.STRING else f'"{term.lex}"^^xsd:gYear'


def _respelled(term: Term) -> Term:
    year = int(term.lex)
    if term.kind is Kind.OTHER:
        return Term(Kind.INTEGER, str(year))
    return Term(Kind.OTHER, f"{'-' * (year < 0)}{abs(year):04}", _G_YEAR)

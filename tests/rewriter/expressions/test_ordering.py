from fractions import Fraction

import pytest

from obdb.formats.writers.ntriples import split_triple
from obdb.rewriter.expressions import sort_keys
from obdb.schema.terms.literals import exact_value, floating_value
from obdb.schema.terms.term import NUMERIC_KINDS, XSD, Kind
from tests.rewriter.expressions.workbench import COLUMNS, TERMS, bind

GROUPS = [
    {Kind.BLANK},
    {Kind.IRI},
    NUMERIC_KINDS,
    {Kind.BOOLEAN},
    {Kind.DATE_TIME, Kind.DATE, "dateTimeStamp", "gYearMonth", "gYear"},
    {"gMonthDay", "gMonth"},
    {"gDay"},
    {"time"},
    {"duration", "dayTimeDuration", "yearMonthDuration"},
    {Kind.STRING, Kind.LANG_STRING},
    {Kind.OTHER, Kind.ILL_TYPED},
    {Kind.TRIPLE},
]


def expected_key(term):
    if term is None:
        return (-1,)
    is_timed = term.kind is Kind.OTHER and exact_value(term) is not None
    sort = term.tag.removeprefix(XSD) if is_timed else term.kind
    group = next(number for number, sorts in enumerate(GROUPS) if sort in sorts)
    if term.kind is Kind.TRIPLE:
        return group, *map(expected_key, split_triple(term))
    if term.lex in ("-INF", "INF", "NaN"):
        return group, {"-INF": -1, "INF": 1, "NaN": 2}[term.lex]
    if term.kind is Kind.DOUBLE:
        return group, 0, Fraction(term.lex)
    number = floating_value(term) if term.kind is Kind.FLOAT else exact_value(term)
    return (group, term.lex, term.tag or "") if number is None else (group, 0, Fraction(number))


@pytest.mark.parametrize("direction", ["ASC NULLS FIRST", "DESC NULLS LAST"])
def test_order_in_every_form(bench, direction):
    """Terms of one value tie, which leaves them in the order of their rows."""
    for operand in COLUMNS:
        scope, source, _ = bind([operand])
        keys = [f"{key} {direction}" for key in sort_keys(scope.variables["a"], scope)]
        found = [n for (n,) in bench.rows(f"SELECT n {source} ORDER BY {', '.join(keys)}, n")]
        expected = sorted(
            operand.rows, key=lambda n: expected_key(TERMS[n]), reverse="DESC" in direction
        )
        assert [TERMS[n] for n in found] == [TERMS[n] for n in expected], operand

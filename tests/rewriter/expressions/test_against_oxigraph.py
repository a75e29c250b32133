"""Every call on every pair of terms, except where Oxigraph departs from the specification."""

from fractions import Fraction

import pytest

from obdb.formats.writers.ntriples import split_triple
from obdb.rewriter.expressions.kinds import TIMED
from obdb.schema.terms.literals import exact_value
from obdb.schema.terms.term import Kind
from obdb.schema.terms.times import STAMP
from tests.rewriter.expressions import oracle
from tests.rewriter.expressions.calls import BINARY, COMPARISONS, UNARY
from tests.rewriter.expressions.workbench import ANYTHING, Operand
from tests.rewriter.expressions.zoo import ZOO

TIMES = {Kind.DATE, Kind.DATE_TIME}
FLOATING = {Kind.FLOAT, Kind.DOUBLE}
EXTENDED = [*(f"?a {sign} ?b" for sign in "+-*/"), "xsd:dayTimeDuration(?a)"]
ORDERED = {Kind.STRING, Kind.INTEGER, Kind.DECIMAL, *FLOATING, *TIMES}
# Oxigraph has no long numbers.
SHARED = {n: term for n, term in enumerate(ZOO) if len(term.lex) < 200}


def is_rewritten(term):
    """Oxigraph keeps the value of a literal, not how it was written."""
    if term.kind is Kind.TRIPLE:
        return is_rewritten(split_triple(term)[2])
    return term.kind in {*FLOATING, Kind.DATE_TIME} or (
        term.kind is not Kind.STRING
        and (
            term.lex in ("01", "1.0", "24:00:00", "-PT90M", "P0Y1M")
            or term.tag == STAMP
            or term[:2] == (Kind.BOOLEAN, "1")
            or "byte" in str(term.tag)
        )
    )


def is_departure(text, terms, ours, theirs=None):
    kinds = {term.kind for term in terms}
    are_times = [term.kind in TIMED and exact_value(term) is not None for term in terms]
    if ours and ours.tag == STAMP:
        return True  # it makes that a dateTime
    if any(are_times) and theirs is None and text in EXTENDED:
        return True  # test_times.py has these, which it lacks in part
    if text.startswith(("!", "IF")) or "&&" in text or "||" in text:
        return bool(kinds & {Kind.LANG_STRING, Kind.ILL_TYPED})  # these have a boolean value
    if text.startswith(("STR(", "DATATYPE", "sameTerm")):
        return any(map(is_rewritten, terms))
    if "=" in text.split() or "!=" in text or " IN " in text:
        return ours is None and all(are_times)  # the W3C's test date-2 wants this error
    if text in COMPARISONS and kinds == {Kind.TRIPLE}:
        return is_departure(text, [split_triple(term)[2] for term in terms], ours)
    if text in COMPARISONS:
        return not (kinds <= ORDERED or all(are_times)) or any(term.lex == "NaN" for term in terms)
    if text in ("xsd:string(?a)", "xsd:integer(?a)", "xsd:decimal(?a)"):
        return kinds <= FLOATING and (terms[0].lex == "1.0E-1" or len(ours.lex if ours else "") > 5)
    if text == "?a * ?b":
        return ours is not None and ours.kind not in FLOATING and len(ours.lex) > 18
    if text == "?a / ?b":
        return ours is not None and ours.lex == "0"  # it fails on 0 / 0.1
    return text.startswith("STRLANG") and len(terms[1].lex) == 1  # the grammar allows "x"@a


@pytest.mark.parametrize("text", [text for text in UNARY + BINARY if "xsd:byte" not in text])
def test_same_result(bench, text):
    arity = 2 if text in BINARY else 1
    theirs = oracle.evaluate(text, SHARED, arity)
    for key, ours in bench.over(text, *[Operand(ANYTHING.value, tuple(SHARED))] * arity).items():
        terms = [ZOO[n] for n in key]
        if oracle.meaning(ours) == oracle.meaning(theirs[key]) or is_departure(
            text, terms, ours, theirs[key]
        ):
            continue
        # Its quotients stop at 18 places.
        assert text == "?a / ?b" and ours.kind is Kind.DECIMAL, (terms, ours, theirs[key])
        assert abs(Fraction(ours.lex) - Fraction(theirs[key].lex)) <= Fraction(1, 10**18), terms

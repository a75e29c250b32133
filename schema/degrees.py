"""Reads a degree that a user has written."""

from decimal import Decimal

from obdb.schema.terms import NUMERIC_KINDS, Term

DEGREE_HINT = "A degree is a number above 0 and at most 1, such as 0.8."


class DegreeError(ValueError):
    """Whoever catches it knows the place."""


def degree_of(term: Term) -> float:
    if term.kind not in NUMERIC_KINDS:
        raise DegreeError(f"the degree {term.lex[:40]!r} is not a number")
    if not (0 < float(term.lex) <= 1 and Decimal(term.lex) <= 1):
        raise DegreeError(f"the degree {term.lex[:40]} is outside (0, 1]")
    return float(term.lex)

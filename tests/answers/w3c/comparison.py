"""Comparing rows of RDF terms: by exact lexical form, and blank nodes up to renaming."""

import struct
from collections import Counter
from decimal import Decimal

from pyoxigraph import BlankNode, Literal, Triple

XSD = "http://www.w3.org/2001/XMLSchema#"
NUMBER_READERS = {
    XSD + "integer": int,
    XSD + "decimal": Decimal,
    XSD + "float": lambda text: struct.unpack("f", struct.pack("f", float(text)))[0],
    XSD + "double": float,
}


def number_in(term):
    """The value of a numeric literal, or None. NaN has none, as it would not equal itself."""
    if isinstance(term, Literal) and term.datatype.value in NUMBER_READERS:
        try:
            value = NUMBER_READERS[term.datatype.value](term.value)
        except (ValueError, ArithmeticError):
            return None
        return value if value == value else None
    return None


def by_value(term):
    """For a computed term: the suites write the same number in different ways."""
    value = number_in(term)
    return term if value is None else (term.datatype.value, value)


def sort_key(term):
    """Equal for the terms that ORDER BY may put in either order."""
    if isinstance(term, BlankNode):
        return "a blank node"
    value = number_in(term)
    return term if value is None else value


def assert_same_rows(actual, expected):
    """Both are bags of tuples, and one renaming of blank nodes must make them equal."""
    actual, expected = ([tuple(_flat(row)) for row in rows] for rows in (actual, expected))
    got, wanted = Counter(map(_shape, actual)), Counter(map(_shape, expected))
    if got != wanted:
        raise AssertionError(
            f"missing:\n{_listed((wanted - got).elements())}\n"
            f"unexpected:\n{_listed((got - wanted).elements())}"
        )
    actual, expected = ([row for row in rows if _shape(row) != row] for rows in (actual, expected))
    if not _can_be_paired(actual, expected, {}):
        raise AssertionError(
            f"blank nodes are shared differently in:\n{_listed(actual)}\n"
            f"and in the expected:\n{_listed(expected)}"
        )


def _flat(terms):
    """With triple terms spelled out, so that the blank nodes in them can be renamed."""
    for term in terms:
        yield from ("<<(", *_flat(term), ")>>") if isinstance(term, Triple) else [term]


def _shape(row):
    return tuple("_:" if isinstance(term, BlankNode) else term for term in row)


def _listed(rows):
    return "\n".join(sorted("  " + " ".join(map(str, row)) for row in rows))


def _can_be_paired(actual, expected, renaming):
    if not actual:
        return True
    # The row with the most nodes already renamed has the fewest candidates.
    row = max(actual, key=lambda row: sum(term in renaming for term in row))
    for candidate in dict.fromkeys(expected):
        wider = _widened(renaming, row, candidate)
        if wider and _can_be_paired(_without(actual, row), _without(expected, candidate), wider):
            return True
    return False


def _widened(renaming, row, candidate):
    if _shape(row) != _shape(candidate):
        return None
    wider = dict(renaming)
    for ours, theirs in zip(row, candidate, strict=True):
        if isinstance(ours, BlankNode) and wider.setdefault(ours, theirs) != theirs:
            return None
    return wider if len(set(wider.values())) == len(wider) else None


def _without(rows, row):
    rest = list(rows)
    rest.remove(row)
    return rest

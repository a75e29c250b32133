"""The values of literals, and the datatypes that have them, as OWL 2 defines both.

This is not SPARQL's `=`. The integers are among the decimals, but floats and doubles stand apart
from those and from each other. 0.0e0 and -0.0e0 differ, and so do one instant's time zones.
"""

import re
from collections.abc import Hashable
from decimal import Decimal
from typing import NamedTuple

from obdb.schema.terms.literals import (
    INTEGER_BOUNDS,
    LEXICAL_FORMS,
    exact_value,
    floating_value,
    literal,
)
from obdb.schema.terms.term import RDF, XSD, Kind, Term
from obdb.schema.terms.vocabulary import OWL, RDFS

_NAME_START = (
    "A-Z_a-z\xc0-\xd6\xd8-\xf6\xf8-\u02ff\u0370-\u037d\u037f-\u1fff\u200c\u200d\u2070-\u218f"
    "\u2c00-\u2fef\u3001-\ud7ff\uf900-\ufdcf\ufdf0-\ufffd\U00010000-\U000effff"
)
_NAME_PART = _NAME_START + r"\-.0-9" + "\xb7\u0300-\u036f\u203f\u2040"
# The datatypes whose values are some of the strings. The patterns are slow to compile, so `re`
# does that when one is first used.
_STRINGS = {
    XSD + "normalizedString": r"[^\t\n\r]*",
    XSD + "token": r"([^\t\n\r ]+( [^\t\n\r ]+)*)?",
    XSD + "language": r"[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*",
    XSD + "NMTOKEN": f"[:{_NAME_PART}]+",
    XSD + "Name": f"[:{_NAME_START}][:{_NAME_PART}]*",
    XSD + "NCName": f"[{_NAME_START}][{_NAME_PART}]*",
}
_STAMP, _HEX, _PLAIN = XSD + "dateTimeStamp", XSD + "hexBinary", RDF + "PlainLiteral"
_NUMBERS = (XSD + "decimal", OWL + "rational", OWL + "real")

# The datatypes of `Kind.OTHER` in which a value can have another spelling.
RESPELLED = (*_STRINGS, _STAMP, _HEX, _PLAIN)
KNOWN = frozenset(
    {*RESPELLED, *_NUMBERS, *INTEGER_BOUNDS, RDFS + "Literal", XSD + "string", XSD + "dateTime"}
)


class Value(NamedTuple):
    """Equal for two literals exactly if they have one value."""

    kind: Kind
    value: Hashable
    tag: str | None = None  # a language, a time zone, or the datatype of `Kind.OTHER`


def respelled(term: Term) -> Term:
    """A term of `RESPELLED` in its usual form, and any other as it is."""
    kind, lex, tag = term
    if kind is not Kind.OTHER:
        return term
    if tag in _STRINGS and re.fullmatch(_STRINGS[tag], lex):
        return literal(lex)
    if tag == _PLAIN and "@" in lex:
        text, _, language = lex.rpartition("@")
        return literal(text, language=language)
    if tag == _STAMP and (time := literal(lex, XSD + "dateTime")).kind is Kind.DATE_TIME:
        return time if _zone(time) else term
    return Term(kind, lex.upper(), tag) if tag == _HEX else term


def value_of(term: Term) -> Value:
    kind = (term := respelled(term)).kind
    if kind in (Kind.INTEGER, Kind.DECIMAL):
        return Value(Kind.DECIMAL, exact_value(term))
    if kind in (Kind.FLOAT, Kind.DOUBLE):
        return Value(kind, repr(floating_value(term)))
    if kind is Kind.BOOLEAN:
        return Value(kind, exact_value(term))
    if kind in (Kind.DATE, Kind.DATE_TIME):
        return Value(kind, exact_value(term), _zone(term))
    return Value(*term)


def usual_spelling(value: Value) -> Term | None:
    """The plain string, or the term that fits in an id, if the value can have one."""
    if value.kind in (Kind.STRING, Kind.LANG_STRING):
        return Term(value.kind, str(value.value), value.tag)
    if value.kind is Kind.BOOLEAN:
        return Term(value.kind, "true" if value.value else "false")
    return None if (number := _integer(value)) is None else Term(Kind.INTEGER, str(number))


def is_in(term: Term, datatype: str) -> bool:
    """Whether the datatype has the literal's value. One that is unknown has its own literals."""
    value = value_of(term)
    if value.kind is Kind.ILL_TYPED:
        return False
    if datatype in INTEGER_BOUNDS and (number := _integer(value)) is not None:
        least, greatest = INTEGER_BOUNDS[datatype]
        return (least is None or number >= least) and (greatest is None or number <= greatest)
    if datatype in _STRINGS:
        return value.kind is Kind.STRING and bool(
            re.fullmatch(_STRINGS[datatype], str(value.value))
        )
    if datatype == _STAMP:
        return value.kind is Kind.DATE_TIME and value.tag is not None
    return (
        datatype in (RDFS + "Literal", term.datatype, respelled(term).datatype)
        or (datatype in _NUMBERS and value.kind is Kind.DECIMAL)
        or (datatype == _PLAIN and value.kind in (Kind.STRING, Kind.LANG_STRING))
    )


def _integer(value: Value) -> int | None:
    number = value.value
    if value.kind is Kind.DECIMAL and isinstance(number, Decimal) and number == int(number):
        return int(number)
    return None


def _zone(time: Term) -> str | None:
    match = LEXICAL_FORMS[time.kind].fullmatch(time.lex)
    assert match is not None
    return "Z" if match[5] in ("+00:00", "-00:00") else match[5]

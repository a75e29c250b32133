"""The sets of kinds that operators tell apart."""

from obdb.schema.terms.term import ALL_KINDS, LITERAL_KINDS, NUMERIC_KINDS, Kind

Kinds = frozenset[Kind]


def only(*kinds: Kind) -> Kinds:
    return frozenset(kinds)


def sole(kinds: Kinds) -> Kind | None:
    return next(iter(kinds)) if len(kinds) == 1 else None


def numeric_up_to(kind: Kind) -> Kinds:
    """The kinds that are promoted to this one. Their numbers are in the order of promotion."""
    return frozenset(other for other in NUMERIC_KINDS if other <= kind)


def promotions(left: Kinds, right: Kinds) -> Kinds:
    """The kinds in which an operator can meet two numbers."""
    return frozenset(max(a, b) for a in left & NUMERIC_KINDS for b in right & NUMERIC_KINDS)


EXACT = only(Kind.INTEGER, Kind.DECIMAL)
FLOATING = only(Kind.FLOAT, Kind.DOUBLE)
TIMES = only(Kind.DATE_TIME, Kind.DATE)
TIMED = TIMES | {
    Kind.OTHER
}  # the other types of time, and the durations, have no kind of their own
SIMPLE = only(Kind.STRING)
STRINGS = only(Kind.STRING, Kind.LANG_STRING)
TRIPLES = only(Kind.TRIPLE)
# Literals of which nothing is known but how they are written, unless they are times or durations.
OPAQUE = only(Kind.OTHER, Kind.ILL_TYPED)
# Several terms of these kinds can have one value.
VALUED = NUMERIC_KINDS | TIMES | {Kind.BOOLEAN}
# A term of these kinds is its text and nothing else.
TEXTUAL = only(Kind.IRI, Kind.BLANK, Kind.STRING)
# What STR accepts.
PRINTABLE = LITERAL_KINDS | {Kind.IRI}

KINDS_WITH_FIELD = {
    "lex": ALL_KINDS,
    "tag": OPAQUE | {Kind.LANG_STRING, Kind.INTEGER},
    "num": VALUED - FLOATING | TIMED,
    "dbl": FLOATING,
}

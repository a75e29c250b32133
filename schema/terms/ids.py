"""Terms as 64-bit ids.

The top byte of an id is its *code*: the term's kind, plus `INLINE` if the value is in the id
itself. The other 56 bits are that value, in value order, or a serial number of the dictionary.
"""

from datetime import date

from obdb.schema.terms.term import Kind, Term
from obdb.schema.terms.times import day_number

CODE_SHIFT = 56
INLINE = 16
DEFAULT_GRAPH = 0

# Bitmaps cut the ids into chunks: long enough to compress, and short enough to rewrite for one id.
CHUNK_SHIFT = 15
CHUNK_SIZE = 1 << CHUNK_SHIFT

INLINE_KINDS = frozenset({Kind.INTEGER, Kind.BOOLEAN, Kind.DATE})
INLINE_LIMIT = 1 << (CODE_SHIFT - 1)  # inline values are at least -LIMIT and below LIMIT
# The id of the value 0: of the integer 0, of false, and of 1970-01-01 (dates count in days).
INLINE_ZERO = {kind: ((kind + INLINE) << CODE_SHIFT) + INLINE_LIMIT for kind in INLINE_KINDS}
_EPOCH = date(1970, 1, 1).toordinal()


def code_of(term_id: int) -> int:
    return term_id >> CODE_SHIFT


def kind_of_code(code: int) -> Kind:
    return Kind(code % INLINE)


def inline_id(term: Term) -> int | None:
    """The id of a canonical integer, a canonical boolean, or a date of the years 1 to 9999 with
    no zone. Every other term needs the dictionary."""
    kind, lex, tag = term
    if kind not in INLINE_KINDS or tag is not None:
        return None
    if kind is Kind.INTEGER:
        value = int(lex)
        fits = -INLINE_LIMIT <= value < INLINE_LIMIT and str(value) == lex
    elif kind is Kind.BOOLEAN:
        value, fits = int(lex == "true"), lex in ("true", "false")
    else:
        fits = len(lex) == len("1970-01-01") and not lex.startswith("0000")
        value = day_number(*map(int, lex.split("-"))) if fits else 0
    return INLINE_ZERO[kind] + value if fits else None


def inline_term(term_id: int) -> Term | None:
    """The term inside an id, or None for an id of the dictionary."""
    if code_of(term_id) < INLINE:
        return None
    kind = kind_of_code(code_of(term_id))
    value = term_id - INLINE_ZERO[kind]
    if kind is Kind.INTEGER:
        return Term(kind, str(value))
    if kind is Kind.BOOLEAN:
        return Term(kind, "true" if value else "false")
    return Term(kind, date.fromordinal(_EPOCH + value).isoformat())

"""The operators and functions that are an error whenever an argument is."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from obdb.rewriter.expressions import (
    arithmetic,
    strings,
    term_functions,
    time_arithmetic,
    times,
    triple_terms,
)
from obdb.rewriter.expressions.comparison import compare
from obdb.rewriter.expressions.constants import native
from obdb.rewriter.expressions.equality import equal, same_term
from obdb.rewriter.expressions.kinds import PRINTABLE, SIMPLE, STRINGS, TIMED, TRIPLES, Kinds, only
from obdb.rewriter.expressions.logic import STRICTLY_DECIDED, negation, strict_boolean
from obdb.rewriter.expressions.values import Scope, Value
from obdb.schema.terms.term import ALL_KINDS, LITERAL_KINDS, NUMERIC_KINDS, RESOURCE_KINDS, Kind
from obdb.schema.terms.times import Part


@dataclass(frozen=True)
class Signature:
    """`build` takes the arguments, and the scope by name. It sees only arguments that can be of an
    accepted kind, and marks its result nullable only for reasons of its own."""

    build: Callable[..., Value]
    accepted: tuple[Kinds, ...] = ()  # for each argument; the last holds for any further ones
    can_fail: bool = False


def _unequal(left: Value, right: Value, scope: Scope) -> Value:
    return negation(equal(left, right, scope), scope)


def _same_term(left: Value, right: Value, scope: Scope) -> Value:
    return native(same_term(left, right, scope), Kind.BOOLEAN)


_ANY, _NUMBERS, _STRINGS, _SIMPLE = (ALL_KINDS,), (NUMERIC_KINDS,), (STRINGS,), (SIMPLE,)
_IRI, _CLOCK = only(Kind.IRI), (only(Kind.DATE_TIME, Kind.OTHER),)
_AMOUNTS = (NUMERIC_KINDS | TIMED,)

SIGNATURES: dict[str, Signature] = {
    "!": Signature(negation, _ANY),
    "EBV": Signature(strict_boolean, (STRICTLY_DECIDED,)),  # no keyword: VERSION "1.2" implies it
    "=": Signature(equal, _ANY),
    "!=": Signature(_unequal, _ANY),
    "SAMETERM": Signature(_same_term, _ANY),
    **{name: Signature(partial(compare, name), _ANY) for name in ("<", "<=", ">", ">=")},
    # Numbers
    **{name: Signature(partial(time_arithmetic.calculate, name), _AMOUNTS) for name in "+-*/"},
    **{
        name: Signature(partial(time_arithmetic.sign, name), _AMOUNTS)
        for name in ("UNARY+", "UNARY-")
    },
    **{
        name: Signature(partial(arithmetic.unary, name), _NUMBERS)
        for name in ("ABS", "CEIL", "FLOOR", "ROUND")
    },
    "RAND": Signature(arithmetic.random_number),
    # Terms
    "ISIRI": Signature(partial(term_functions.is_of_kind, _IRI), _ANY),
    "ISBLANK": Signature(partial(term_functions.is_of_kind, only(Kind.BLANK)), _ANY),
    "ISLITERAL": Signature(partial(term_functions.is_of_kind, LITERAL_KINDS), _ANY),
    "ISNUMERIC": Signature(partial(term_functions.is_of_kind, NUMERIC_KINDS), _ANY),
    "STR": Signature(term_functions.lexical_form, (PRINTABLE,)),
    "LANG": Signature(term_functions.language, (LITERAL_KINDS,)),
    "LANGDIR": Signature(term_functions.direction, (LITERAL_KINDS,)),
    "HASLANG": Signature(partial(term_functions.is_of_kind, only(Kind.LANG_STRING)), _ANY),
    "HASLANGDIR": Signature(term_functions.has_direction, _ANY),
    "DATATYPE": Signature(term_functions.datatype, (LITERAL_KINDS,)),
    "IRI": Signature(term_functions.make_iri, (SIMPLE | _IRI,)),
    "BNODE": Signature(term_functions.make_blank, _SIMPLE),
    "STRDT": Signature(term_functions.make_typed, (SIMPLE, _IRI)),
    "STRLANG": Signature(term_functions.make_tagged, _SIMPLE),
    "STRLANGDIR": Signature(term_functions.make_directed, _SIMPLE),
    "UUID": Signature(term_functions.uuid_iri),
    "STRUUID": Signature(term_functions.uuid_string),
    # Triple terms
    "ISTRIPLE": Signature(partial(term_functions.is_of_kind, TRIPLES), _ANY),
    "TRIPLE": Signature(triple_terms.make_triple, (RESOURCE_KINDS, _IRI, ALL_KINDS), can_fail=True),
    "SUBJECT": Signature(triple_terms.subject_of, (TRIPLES,)),
    "PREDICATE": Signature(triple_terms.predicate_of, (TRIPLES,)),
    "OBJECT": Signature(triple_terms.object_of, (TRIPLES,)),
    # Strings
    "STRLEN": Signature(strings.length, _STRINGS),
    "SUBSTR": Signature(strings.substring, (STRINGS, only(Kind.INTEGER))),
    "UCASE": Signature(partial(strings.change_case, "upper_case"), _STRINGS),
    "LCASE": Signature(partial(strings.change_case, "lower_case"), _STRINGS),
    "CONTAINS": Signature(partial(strings.search, "contains"), _STRINGS),
    "STRSTARTS": Signature(partial(strings.search, "starts_with"), _STRINGS),
    "STRENDS": Signature(partial(strings.search, "ends_with"), _STRINGS),
    "STRBEFORE": Signature(partial(strings.cut, "text_before"), _STRINGS),
    "STRAFTER": Signature(partial(strings.cut, "text_after"), _STRINGS),
    "CONCAT": Signature(strings.concatenate, _STRINGS),
    "ENCODE_FOR_URI": Signature(strings.encode_for_uri, _STRINGS),
    "LANGMATCHES": Signature(strings.language_matches, _SIMPLE),
    "REGEX": Signature(strings.matches, (STRINGS, SIMPLE)),
    "REPLACE": Signature(strings.replace_matches, (STRINGS, SIMPLE), can_fail=True),
    **{
        name: Signature(partial(strings.digest, name.lower()), _SIMPLE)
        for name in ("MD5", "SHA1", "SHA256", "SHA384", "SHA512")
    },
    # Times
    "NOW": Signature(times.now),
    **{
        part.name: Signature(partial(times.date_part, part), (TIMED,))
        for part in (Part.YEAR, Part.MONTH, Part.DAY)
    },
    "HOURS": Signature(partial(times.clock_part, 3600, 86400), _CLOCK),
    "MINUTES": Signature(partial(times.clock_part, 60, 3600), _CLOCK),
    "SECONDS": Signature(partial(times.clock_part, 1, 60), _CLOCK),
    "TIMEZONE": Signature(times.zone_duration, (TIMED,)),
    "TZ": Signature(times.zone_text, (TIMED,)),
    "ADJUST": Signature(times.adjust, (TIMED, SIMPLE | {Kind.OTHER})),
}

# For a first argument that is a call of LCASE. These take that call's argument in its place.
SEARCHES_IN_LOWER_CASE = {
    "CONTAINS": Signature(partial(strings.search_lowered, "contains"), _STRINGS),
    "STRSTARTS": Signature(partial(strings.search_lowered, "starts_with"), _STRINGS),
    "STRENDS": Signature(partial(strings.search_lowered, "ends_with"), _STRINGS),
}

"""Calls that are valid SPARQL and cannot do what their author meant. Each gets a warning."""

from collections.abc import Sequence

from obdb.rewriter.algebra import Call, FunctionCall
from obdb.rewriter.expressions.comparison import common_domains
from obdb.rewriter.expressions.constants import known
from obdb.rewriter.expressions.equality import is_uri
from obdb.rewriter.expressions.kinds import OPAQUE, SIMPLE, STRINGS, TIMED, only
from obdb.rewriter.expressions.signatures import SIGNATURES, Signature
from obdb.rewriter.expressions.time_arithmetic import time_results
from obdb.rewriter.expressions.time_types import DURATIONS, types_of
from obdb.rewriter.expressions.times import may_be_a_zone
from obdb.rewriter.expressions.values import Value
from obdb.rewriter.geosparql.functions import GEOF
from obdb.schema.terms.literals import fault_of
from obdb.schema.terms.term import NUMERIC_KINDS, XSD, Kind, Term
from obdb.schema.terms.times import Part

_ALWAYS = "so it is an error wherever it is used"
# These ask how a literal is written, and not for its value.
_ON_TERMS = ("STR", "DATATYPE", "LANG", "SAMETERM", "TRIPLE", "ISLITERAL", "ISNUMERIC")
_GIVE_URIS = (GEOF + "geometryType", GEOF + "getSRID")
PARTS_READ = {
    **{part.name: part for part in (Part.YEAR, Part.MONTH, Part.DAY)},
    **dict.fromkeys(("HOURS", "MINUTES", "SECONDS"), Part.CLOCK),
}


def pitfall_of(call: Call, arguments: Sequence[Value]) -> str | None:
    kinds = [argument.kinds for argument in arguments]
    if not kinds or not all(kinds):
        return None
    if call.name not in _ON_TERMS and (fault := malformed_among(arguments)):
        return fault
    if call.name in ("=", "!=") and (fault := _of_uris(call, arguments)):
        return fault
    if any(each <= TIMED for each in kinds) and (fault := _of_times(call.name, arguments)):
        return fault
    if call.name in (*PARTS_READ, "TZ", "TIMEZONE", "ADJUST") and kinds[0].isdisjoint(TIMED):
        fix = " Cast it, as in xsd:date(...)." if kinds[0] & STRINGS else ""
        return f"{call.name} takes a time and is given {_sort_of(arguments[0])}, {_ALWAYS}.{fix}"
    if call.name == "ADJUST" and not may_be_a_zone(arguments[1]):
        return (
            f"The zone of ADJUST is no duration, {_ALWAYS}. "
            'Write one such as "-PT5H"^^xsd:dayTimeDuration, or "" for no zone.'
        )
    if kinds[0] == {Kind.IRI} and SIGNATURES[call.name].accepted[0] == STRINGS:
        return f"{call.name} takes a string and is given an IRI, {_ALWAYS}. Write STR(...)."
    if call.name in ("=", "!=") and _compares_a_tag_with_capitals(call):
        return "LANG gives tags in lower case, so it never equals one with capitals."
    return None


def pitfall_of_xpath(name: str, signature: Signature, arguments: Sequence[Value]) -> str | None:
    if fault := malformed_among(arguments):
        return fault
    for argument, accepted in zip(arguments, signature.accepted, strict=True):
        if argument.kinds and argument.kinds.isdisjoint(accepted):
            return f"The function <{name}> is given {_sort_of(argument)}, {_ALWAYS}."
    return None


def malformed_among(arguments: Sequence[Value]) -> str | None:
    constants = (known(each) for each in arguments if each.kinds <= OPAQUE)
    return next(filter(None, map(fault_of, filter(None, constants))), None)


def _of_uris(call: Call, arguments: Sequence[Value]) -> str | None:
    for side, one, other in zip(call.arguments, arguments, reversed(arguments), strict=True):
        gives_uri = is_uri(one) or (isinstance(side, FunctionCall) and side.function in _GIVE_URIS)
        if (gives_uri and other.kinds <= SIMPLE | {Kind.IRI}) or (
            one.kinds == {Kind.OTHER} and other.kinds == {Kind.IRI}
        ):
            literal = "an xsd:anyURI literal" if gives_uri else "a literal"
            return (
                f"{call.name} compares {literal} with {_sort_of(other)}, which are never equal. "
                "Compare STR(...) of both."
            )
    return None


def _of_times(name: str, arguments: Sequence[Value]) -> str | None:
    if name in PARTS_READ and not any(each & PARTS_READ[name] for each in types_of(arguments[0])):
        is_duration = bool(types_of(arguments[0]) & DURATIONS)
        fix = f" Write fn:{name.lower().rstrip('s')}s-from-duration(...)." if is_duration else ""
        return f"{name} is given {_sort_of(arguments[0])}, {_ALWAYS}.{fix}"
    if len(arguments) != 2:
        return None
    left, right = arguments
    has_number = any(each.kinds <= NUMERIC_KINDS for each in arguments)
    if name in ("+", "-", "*", "/"):
        if any(time_results(name, left, right)):
            return None
        return (
            f"{name} is not defined for {_sort_of(left)} and {_sort_of(right)}, {_ALWAYS}. "
            'A date is moved by a duration, such as "P1D"^^xsd:duration; YEAR(...) gives a number.'
        )
    if name not in ("=", "!=", "<", "<=", ">", ">=") or common_domains(left, right):
        return None
    compared = f"{name} compares {_sort_of(left)} with {_sort_of(right)}"
    has_types = all(types_of(each) for each in arguments if each.kinds <= TIMED)
    if name in ("=", "!="):
        is_literal = all(each.kinds <= TIMED | NUMERIC_KINDS | SIMPLE for each in arguments)
        if not (has_types and is_literal):
            return None
        cause = f"{compared}, which are never equal."
    else:
        cause = f"{compared}, {_ALWAYS}."
    if not has_types:
        return f"{cause} It cannot order that datatype. Compare STR(...), or cast that."
    if has_number:
        return f"{cause} For a year, write YEAR(...); for another datatype, cast STR(...)."
    return f"{cause} Cast one side, as in xsd:date(...) or xsd:gYear(...)."


def _sort_of(value: Value) -> str:
    types, term = types_of(value), known(value)
    if value.kinds <= NUMERIC_KINDS:
        return "a number"
    if value.kinds == {Kind.IRI}:
        return "an IRI"
    if value.kinds <= STRINGS:
        return "a string"
    if term and term.kind is Kind.OTHER:
        return (term.tag or "").replace(XSD, "xsd:")
    if value.kinds <= TIMED and len(types) <= len(DURATIONS):
        return " or ".join(each.datatype.replace(XSD, "xsd:") for each in sorted(types))
    if value.kinds == only(Kind.OTHER):
        return "a datatype such as xsd:gYear or xsd:duration"
    return "another type"


def _compares_a_tag_with_capitals(call: Call) -> bool:
    sides = call.arguments
    return any(isinstance(side, Call) and side.name == "LANG" for side in sides) and any(
        isinstance(side, Term) and side.lex != side.lex.lower() for side in sides
    )

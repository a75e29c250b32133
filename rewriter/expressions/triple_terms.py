"""TRIPLE and its accessors."""

from obdb.rewriter.expressions.constants import box, native
from obdb.rewriter.expressions.kinds import TRIPLES
from obdb.rewriter.expressions.parts import boxed, field
from obdb.rewriter.expressions.syntax import routine
from obdb.rewriter.expressions.values import Scope, Value
from obdb.schema.terms.term import ALL_KINDS, RESOURCE_KINDS, Kind


def make_triple(*parts: Value, scope: Scope) -> Value:
    return box(routine("triple", *(boxed(part, scope, ("lex", "tag")) for part in parts)), TRIPLES)


def subject_of(triple: Value, scope: Scope) -> Value:
    return box(_part(1, triple, scope), RESOURCE_KINDS)


def predicate_of(triple: Value, scope: Scope) -> Value:
    return native(f"({_part(2, triple, scope)}).lex", Kind.IRI)


def object_of(triple: Value, scope: Scope) -> Value:
    return box(_part(3, triple, scope), ALL_KINDS)


def _part(place: int, triple: Value, scope: Scope) -> str:
    return routine("triple_part", field(triple, "lex", scope, TRIPLES), place)

"""Functions that take terms apart or make them."""

from obdb.rewriter.expressions.constants import ERROR, ComputedString, box, known, native
from obdb.rewriter.expressions.kinds import OPAQUE, PRINTABLE, SIMPLE, Kinds, only, sole
from obdb.rewriter.expressions.parts import (
    boxed,
    field,
    has_kind,
    is_bound,
    is_repeatable,
    kinds_with,
)
from obdb.rewriter.expressions.strings import simple_text
from obdb.rewriter.expressions.syntax import case, routine, text_literal
from obdb.rewriter.expressions.values import Scope, Value
from obdb.schema.terms.literals import KIND_OF_DATATYPE
from obdb.schema.terms.term import LITERAL_KINDS, RDF, USUAL_DATATYPE, Kind

_UUID = "gen_random_uuid()::text"


def is_of_kind(kinds: Kinds, value: Value, scope: Scope) -> Value:
    return native(has_kind(value, kinds), Kind.BOOLEAN)


def lexical_form(value: Value, scope: Scope) -> Value:
    return native(field(value, "lex", scope, PRINTABLE), Kind.STRING)


def language(value: Value, scope: Scope) -> Value:
    tagged, none = only(Kind.LANG_STRING), text_literal("")
    if not value.kinds & tagged:
        return native(case([(has_kind(value, LITERAL_KINDS), none)]), Kind.STRING)
    if value.kinds != tagged and (isinstance(value, ComputedString) or not is_repeatable(value)):
        return native(routine("language_of", boxed(value, scope, ["tag"])), Kind.STRING)
    # What follows two hyphens is the base direction.
    sql = f"split_part({field(value, 'tag', scope)}, '--', 1)"
    if value.kinds != tagged:
        sql = case([(has_kind(value, tagged), sql), (has_kind(value, LITERAL_KINDS), none)])
    return native(sql, Kind.STRING)


def direction(value: Value, scope: Scope) -> Value:
    return native(routine("direction_of", boxed(value, scope, ["tag"]), "NULL"), Kind.STRING)


def has_direction(value: Value, scope: Scope) -> Value:
    found = routine("direction_of", boxed(value, scope, ["tag"]), "''")
    return native(f"({found} <> '')", Kind.BOOLEAN)


def datatype(value: Value, scope: Scope) -> Value:
    kind = sole(value.kinds)
    if kind is not None and not kinds_with(value, "tag"):
        return native(case([(is_bound(value), text_literal(USUAL_DATATYPE[kind]))]), Kind.IRI)
    return native(routine("datatype_of", boxed(value, scope, ["tag"])), Kind.IRI)


def make_iri(value: Value, base: Value | None = None, *, scope: Scope) -> Value:
    if value.kinds == {Kind.IRI}:
        return value
    base_text = "NULL" if base is None else field(base, "lex", scope)
    source = simple_text(value, scope) if Kind.IRI not in value.kinds else boxed(value, scope)
    return native(routine("resolve_iri", source, base_text), Kind.IRI, nullable=True)


def make_blank(name: Value | None = None, *, scope: Scope) -> Value:
    if name is None:
        return native(f"('b' || replace({_UUID}, '-', ''))", Kind.BLANK)
    return native(routine("blank_label", scope.row_key(), simple_text(name, scope)), Kind.BLANK)


def make_typed(lex: Value, datatype: Value, scope: Scope) -> Value:
    kinds = LITERAL_KINDS - {Kind.LANG_STRING}
    if (term := known(datatype)) is not None:
        if term.lex in (RDF + "langString", RDF + "dirLangString"):
            return ERROR
        kind = KIND_OF_DATATYPE.get(term.lex, Kind.OTHER)
        if kind is Kind.STRING:
            return native(field(lex, "lex", scope, SIMPLE), kind)
        kinds = only(kind) if kind is Kind.OTHER else OPAQUE | {kind}
    sql = routine("literal", simple_text(lex, scope), field(datatype, "lex", scope, only(Kind.IRI)))
    return box(sql, kinds, nullable=term is None)


def make_tagged(lex: Value, tag: Value, scope: Scope) -> Value:
    sql = routine("tagged_string", simple_text(lex, scope), simple_text(tag, scope))
    return box(sql, only(Kind.LANG_STRING), nullable=True)


def make_directed(*texts: Value, scope: Scope) -> Value:
    sql = routine("directed_string", *(simple_text(text, scope) for text in texts))
    return box(sql, only(Kind.LANG_STRING), nullable=True)


def uuid_iri(scope: Scope) -> Value:
    return native(f"('urn:uuid:' || {_UUID})", Kind.IRI)


def uuid_string(scope: Scope) -> Value:
    return native(_UUID, Kind.STRING)

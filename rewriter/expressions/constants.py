"""Values that are known before the query runs, and the plain ways to make the others."""

from dataclasses import dataclass, fields
from typing import Literal

from obdb.rewriter.expressions.kinds import TEXTUAL, Kinds, only
from obdb.rewriter.expressions.syntax import (
    TERM_TYPE,
    double_literal,
    exact_literal,
    routine,
    text_literal,
)
from obdb.rewriter.expressions.values import Form, Scope, Value
from obdb.schema.terms.ids import inline_id
from obdb.schema.terms.literals import exact_value, floating_value
from obdb.schema.terms.term import Kind, Term

Field = Literal["lex", "tag", "num", "dbl"]
FIELDS: tuple[Field, ...] = ("lex", "tag", "num", "dbl")
NULL_FIELD = {
    "lex": "NULL::text",
    "tag": "NULL::text",
    "num": "NULL::numeric",
    "dbl": "NULL::float8",
}

ERROR = Value("NULL::bigint", Form.ID, frozenset(), nullable=True)


@dataclass(frozen=True)
class ComputedString(Value):
    """A boxed string with its parts at hand, so that the next function need not unpack it."""

    lex: str = ""  # NULL exactly when the value is
    tag: str = ""  # cheap enough to repeat


@dataclass(frozen=True)
class ComputedNumber(Value):
    """A boxed number, and the same box without the lexical form, which is costly to write."""

    unwritten: str = ""


@dataclass(frozen=True)
class ComputedYear(Value):
    """A year with the time that it is of, so that a comparison can bound the time itself."""

    of: Value | None = None


@dataclass(frozen=True)
class Argument(Value):
    """Of a prepared statement: not known, but the same in every row."""


def plain(value: Value) -> Value:
    """The value without shortcuts, which would go stale if a caller replaced its SQL."""
    if type(value) is Value:
        return value
    return Value(**{field.name: getattr(value, field.name) for field in fields(Value)})


def native(sql: str, kind: Kind, nullable: bool = False, magnitude: int | None = None) -> Value:
    """Text for an IRI, a blank node or a string; `bigint` for an integer with a magnitude and
    `numeric` for other exact numbers; `float8` for both floating kinds; `boolean`."""
    return Value(sql, Form.NATIVE, only(kind), nullable, magnitude=magnitude)


def box(sql: str, kinds: Kinds, nullable: bool = False) -> Value:
    return Value(sql, Form.BOXED, kinds, nullable)


def computed_number(unwritten: str, kinds: Kinds, nullable: bool = False) -> Value:
    sql = routine("written", unwritten)
    return ComputedNumber(sql, Form.BOXED, kinds, nullable, unwritten=unwritten)


def known(value: Value) -> Term | None:
    """The term that the value is in every row, if there is one."""
    return None if value.nullable else value.constant


def constant(term: Term, scope: Scope) -> Value:
    if argument := scope.parameter(term):
        return Argument(**vars(argument))
    kinds = only(term.kind)
    if (term_id := inline_id(term)) is not None:
        return Value(exact_literal(term_id), Form.ID, kinds, inline=kinds, constant=term)
    if (term_id := scope.stored_id(term)) is not None:
        return Value(exact_literal(term_id), Form.ID, kinds, constant=term)
    if term.kind in TEXTUAL:
        return Value(text_literal(term.lex), Form.NATIVE, kinds, constant=term)
    return Value(boxed_sql(term), Form.BOXED, kinds, constant=term)


def boxed_sql(term: Term) -> str:
    parts = ", ".join(constant_field(term, name) or "NULL" for name in FIELDS)
    return f"ROW({term.kind:d}, {parts})::{TERM_TYPE}"


def constant_field(term: Term, name: Field) -> str | None:
    if name == "num":
        return None if (exact := exact_value(term)) is None else exact_literal(exact)
    if name == "dbl":
        return None if (floating := floating_value(term)) is None else double_literal(floating)
    text = term.lex if name == "lex" else term.tag
    return None if text is None else text_literal(text)

"""How a SPARQL term is held in one SQL expression, and what is known of it before it runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Literal, Protocol

from obdb.rewriter.algebra import Exists, FunctionCall, Variable
from obdb.schema.terms.term import Kind, Term


class Form(Enum):
    ID = auto()  # a bigint: a stored or an inline term
    NATIVE = auto()  # a plain SQL value of one kind; the term is that value's canonical form
    BOXED = auto()  # an obdb_meta.term


@dataclass(frozen=True)
class Value:
    """NULL is an unbound variable or an error. Within one form (and, if native, one kind), SQL's
    `=`, DISTINCT and GROUP BY on a *column* value mean "the same term"."""

    sql: str
    form: Form
    kinds: frozenset[Kind]
    nullable: bool = False
    inline: frozenset[Kind] = frozenset()  # of an id: kinds that never need the dictionary here
    constant: Term | None = None
    magnitude: int | None = None  # of a native integer: a bound on it, if it is a bigint
    never_inline: frozenset[Kind] = (
        frozenset()
    )  # of an id: kinds that always need the dictionary here


class Scope(Protocol):
    """What an expression needs from the query around it."""

    def variable(self, variable: Variable) -> Value | None:
        """None if the variable is never bound here."""

    def field(self, id_sql: str, name: Literal["id", "lex", "tag", "num", "dbl"]) -> str:
        """SQL for a column of the id's dictionary row; NULL if the id is inline or NULL."""

    def stored_id(self, term: Term) -> int | None:
        """The id of a constant of the query; None if it is neither inline nor stored."""

    def parameter(self, term: Term) -> Value | None:
        """The argument of a prepared statement, if the term stands for one."""

    def exists(self, test: Exists) -> str:
        """A SQL condition, never NULL."""

    def row_key(self) -> str:
        """SQL for a text that differs between solutions and is fixed within one, for BNODE(x)."""

    def staged(self, call: FunctionCall, arguments: Sequence[Value]) -> Value | None:
        """The result of a function that SQL cannot compute; None if there is no such function."""

    def warn(self, message: str) -> None: ...

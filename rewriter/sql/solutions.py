"""A SELECT under construction, and the SQL value of each of its variables."""

from collections.abc import Collection
from dataclasses import dataclass, field

from obdb.rewriter.algebra import Variable
from obdb.rewriter.expressions.syntax import UNKNOWN
from obdb.rewriter.expressions.values import Form, Value
from obdb.rewriter.plan.base import Source
from obdb.schema.sql import NO_ID, Body
from obdb.schema.terms.ids import INLINE, kind_of_code
from obdb.schema.terms.term import Kind


@dataclass
class Solutions:
    body: Body = field(default_factory=Body)
    values: dict[Variable, Value] = field(default_factory=dict)
    nodes: frozenset[tuple[Variable, Source]] = frozenset()  # as the plan's `graph_nodes`
    order: list[tuple[str, str]] = field(default_factory=list)  # keys, with their direction
    row_key: Variable | None = None
    entries: dict[str, str] = field(default_factory=dict)  # joined dictionary rows, by id
    is_computed_once: bool = False  # so that RAND() beneath it is not drawn again
    are_few: bool = False  # though PostgreSQL may think them many

    @property
    def is_empty(self) -> bool:
        """Whether a condition is known to fail."""
        return any(each in self.body.conditions for each in ("FALSE", UNKNOWN))

    @property
    def order_by(self) -> str:
        keys = ", ".join(f"{key} {direction}" for key, direction in self.order)
        return f"ORDER BY {keys}" if keys else ""


def no_solutions() -> Solutions:
    return Solutions(Body(conditions=["FALSE"]))


UNBOUND = Value(NO_ID, Form.ID, frozenset(), nullable=True)


def stored_value(sql: str, codes: Collection[int]) -> Value:
    """A column of ids that have these codes. With none, it has no rows."""
    kinds = frozenset(map(kind_of_code, codes)) or frozenset({Kind.IRI})
    looked_up = {kind_of_code(code) for code in codes if code < INLINE}
    inline = kinds - looked_up - {Kind.IRI}
    never_inline = frozenset(kind for kind in looked_up if kind + INLINE not in codes)
    return Value(sql, Form.ID, kinds, inline=inline, never_inline=never_inline)

"""Lets expressions see the solutions around them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from obdb.rewriter.algebra import Exists, FunctionCall, Variable
from obdb.rewriter.expressions import as_column, as_id, is_bound, one_of, same_term, unify
from obdb.rewriter.expressions.values import Form, Value
from obdb.rewriter.plan.base import as_subplan
from obdb.rewriter.sql.context import Context
from obdb.rewriter.sql.solutions import Solutions
from obdb.schema.sql import Body, nested, union_all
from obdb.schema.terms.term import Term


@dataclass(frozen=True)
class RowScope:
    context: Context
    solutions: Solutions
    may_join: bool = True  # False where no FROM item can be added, as in an ON clause

    def variable(self, variable: Variable) -> Value | None:
        own = self.solutions.values.get(variable)
        given = self.context.substituted.get(variable)
        return self.either(given, own) if given and own else given or own

    def field(self, id_sql: str, name: Literal["id", "lex", "tag", "num", "dbl"]) -> str:
        entries = self.solutions.entries
        if id_sql not in entries:
            alias = self.context.alias("term")
            if not self.may_join:
                return f"(SELECT {name} FROM obdb_data.term AS {alias} WHERE {alias}.id = {id_sql})"
            if self.solutions.are_few:
                lookup = f"SELECT * FROM obdb_data.term\nWHERE id = {id_sql} OFFSET 0"
                self.solutions.body.left_join(f"LATERAL {nested(lookup)} AS {alias}", [])
            else:
                item = f"obdb_data.term AS {alias}"
                self.solutions.body.left_join(item, [f"{alias}.id = {id_sql}"])
            entries[id_sql] = alias
        return f"{entries[id_sql]}.{name}"

    def stored_id(self, term: Term) -> int | None:
        return self.context.statement.environment.id_of(term)

    def parameter(self, term: Term) -> Value | None:
        return self.context.statement.parameters.get(term)

    def substituting(self) -> Context:
        """For a subplan that gets the values of each row."""
        variables = [*self.context.substituted, *self.solutions.values]
        row = {variable: value for variable in variables if (value := self.variable(variable))}
        return replace(self.context, substituted=row, joined_to=None)

    def exists(self, test: Exists) -> str:
        inner = self.substituting()
        with inner.after(self.solutions.body):
            return inner.print(as_subplan(test).plan).body.exists()

    def staged(self, call: FunctionCall, arguments: Sequence[Value]) -> Value | None:
        return self.context.statement.stage(call, arguments, self)

    def row_key(self) -> str:
        key = self.solutions.row_key
        return self.solutions.values[key].sql if key else FRESH_TEXT

    def warn(self, message: str) -> None:
        if message not in self.context.statement.warnings:
            self.context.statement.warnings.append(message)

    def same(self, one: Value, other: Value) -> str:
        """Where one side is an id, the other is looked up, so that an index can serve."""
        if Form.ID in (one.form, other.form):
            return f"{as_id(one, self).sql} = {as_id(other, self).sql}"
        return same_term(one, other, self)

    def compatible(self, one: Value, other: Value) -> str:
        unbound = [f"NOT ({is_bound(value)})" for value in (one, other) if value.nullable]
        same = self.same(one, other)
        return f"({' OR '.join([*unbound, same])})" if unbound else same

    def either(self, first: Value, second: Value) -> Value:
        """The first that is bound."""
        if not first.nullable or not second.kinds:
            return first
        if not first.kinds:
            return second
        first, second = unify([first, second], self)
        merged = one_of_values([first, second], f"COALESCE({first.sql}, {second.sql})")
        return replace(merged, nullable=second.nullable)

    def subquery(
        self,
        variables: Iterable[Variable] | None = None,
        *,
        distinct: bool = False,
        tail: str = "",
        materialized: bool = False,
        seeming: int = 0,
    ) -> Solutions:
        """The same solutions, read from a subquery, with all their variables or with some.

        With `seeming`, PostgreSQL expects at least that many rows.
        """
        inner, alias = self.solutions, self.context.alias("q")
        outer = Solutions(Body(is_repeatable=inner.body.is_repeatable), are_few=inner.are_few)
        columns: list[str] = []
        for variable in inner.values if variables is None else variables:
            if value := inner.values.get(variable):
                value = as_column(value, self)
                name = column_name(variable, len(columns))
                columns.append(f"{value.sql} AS {name}")
                outer.values[variable] = replace(value, sql=f"{alias}.{name}", constant=None)
        for number, (key, direction) in enumerate(inner.order):
            columns.append(f"{key} AS key{number}")
            outer.order.append((f"{alias}.key{number}", direction))
        outer.nodes = inner.nodes
        outer.row_key = inner.row_key if inner.row_key in outer.values else None
        query = inner.body.select(columns, distinct=distinct, tail=tail)
        if seeming:
            # The planner counts the series, since it cannot see that this branch never runs.
            nulls = ", ".join(["NULL"] * max(1, len(columns)))
            never = f"SELECT {nulls} FROM generate_series(1, {seeming}) WHERE (SELECT FALSE)"
            query = union_all([query, never])
        if materialized:
            query = f"WITH once AS MATERIALIZED {nested(query)}\nTABLE once"
        outer.body.join_query(query, alias)
        return outer

    def easy_to_plan(self) -> Solutions:
        """The same solutions, in a subquery if they have many joins: the time that PostgreSQL
        takes to plan one FROM clause grows with the cube of its length, or faster."""
        if len(self.solutions.body.joins) < _MOST_JOINS:
            return self.solutions
        # This sorts nothing. It keeps the subquery apart but, unlike OFFSET 0, lets filters in.
        return self.subquery(tail="ORDER BY NULL::int")


FRESH_TEXT = "gen_random_uuid()::text"
_MOST_JOINS = 16


def column_name(variable: Variable, number: int) -> str:
    """Readable where the variable's name allows it, and unique by the number."""
    stem = "".join(c for c in variable.name.lower() if c in "abcdefghijklmnopqrstuvwxyz")
    return f"{stem[:20] or 'v'}_{number}"


def one_of_values(values: Sequence[Value], sql: str) -> Value:
    """What is known of an expression that is one of these, which all have one form."""
    return one_of(values, sql, any(value.nullable for value in values))

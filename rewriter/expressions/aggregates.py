"""Aggregates.

COUNT and SAMPLE pass over errors and unbound values. So does MAX, since they sort lowest; for the
same reason one of them makes MIN an error. It also makes SUM, AVG and GROUP_CONCAT an error.
"""

from collections.abc import Sequence
from dataclasses import replace

from obdb.rewriter.algebra import Aggregate
from obdb.rewriter.expressions.compiler import compile_expression
from obdb.rewriter.expressions.constants import ERROR, box, computed_number, native, plain
from obdb.rewriter.expressions.forms import as_column
from obdb.rewriter.expressions.kinds import EXACT, FLOATING, PRINTABLE, TEXTUAL, VALUED, only, sole
from obdb.rewriter.expressions.ordering import keys_of
from obdb.rewriter.expressions.parts import (
    boxed,
    field,
    has_kind,
    is_bound,
    is_inline,
    is_repeatable,
    kind_of,
    number_box,
)
from obdb.rewriter.expressions.syntax import case, coalesce, routine, text_literal
from obdb.rewriter.expressions.time_types import DURATIONS, types_of
from obdb.rewriter.expressions.values import Form, Scope, Value
from obdb.rewriter.geosparql.functions import COLLECT
from obdb.schema.terms.ids import INLINE_LIMIT
from obdb.schema.terms.term import NUMERIC_KINDS, Kind


def aggregate_of(
    aggregate: Aggregate, scope: Scope, solution: Sequence[Value], *, has_keys: bool = False
) -> Value:
    """An expression for the select list of a grouped query.

    `solution` is the visible variables. With `has_keys` no group is empty, which allows simpler
    results: the average of integers is then always a decimal.
    """
    if aggregate.argument is None:
        return count_value(_count_solutions(solution, scope) if aggregate.distinct else "count(*)")
    value = compile_expression(aggregate.argument, scope)
    if aggregate.name == "COUNT":
        counted = f"DISTINCT {as_column(value, scope).sql}" if aggregate.distinct else value.sql
        return count_value(f"count({counted})")
    if aggregate.name in ("SUM", "AVG"):
        total = plain(_total(aggregate, value, scope, has_keys))
        return (
            _or_duration(total, aggregate, value, scope) if types_of(value) & DURATIONS else total
        )
    if aggregate.name == "GROUP_CONCAT":
        return _concatenation(aggregate, value, scope)
    if aggregate.name == COLLECT:
        return _collection(value, scope)
    if not value.kinds:
        return ERROR
    if aggregate.name == "SAMPLE":
        result = replace(plain(value), sql=f"any_value({value.sql})")
    else:
        result = _extreme(aggregate.name.lower(), plain(value), scope)
    return replace(result, nullable=value.nullable or not has_keys, constant=None)


def count_value(sql: str) -> Value:
    return native(sql, Kind.INTEGER, magnitude=INLINE_LIMIT - 1)


def _count_solutions(solution: Sequence[Value], scope: Scope) -> str:
    columns = [as_column(value, scope).sql for value in solution if value.kinds]
    if not columns:
        return "least(count(*), 1)"
    if len(solution) == 1 and not solution[0].nullable:
        return f"count(DISTINCT {columns[0]})"
    return f"count(DISTINCT ROW({', '.join(columns)}))"


def _is_canonical(value: Value) -> bool:
    """Whether different terms have different values and different lexical forms."""
    kind = sole(value.kinds)
    return kind is not None and (kind in TEXTUAL or value.form is Form.NATIVE or is_inline(value))


def _total(aggregate: Aggregate, value: Value, scope: Scope, has_keys: bool) -> Value:
    is_average = aggregate.name == "AVG"
    numbers = value.kinds & NUMERIC_KINDS
    can_fail = value.nullable or numbers != value.kinds
    kinds = frozenset(max(kind, Kind.DECIMAL) for kind in numbers) if is_average else numbers
    if not has_keys:
        kinds |= {Kind.INTEGER}  # the 0 of an empty group
    if not kinds:
        return ERROR
    is_plain = not aggregate.distinct or (_is_canonical(value) and is_repeatable(value))
    distinct = "DISTINCT " if aggregate.distinct else ""
    if numbers and numbers <= EXACT and is_plain and (is_average or len(numbers) == 1):
        number = field(value, "num", scope, EXACT)
        # NaN stands in for an error because it survives the sum, where NULL would be skipped.
        addend = f"COALESCE({number}::numeric, 'NaN')" if can_fail else number
        total = f"COALESCE(sum({distinct}{addend}), 0)"
        total = f"NULLIF({total}, 'NaN')" if can_fail else total
        count = f"count(DISTINCT {number})" if distinct else "count(*)"
        if (kind := sole(kinds)) is not None:
            sql = routine("divide_exact", total, count) if is_average else total
            return native(sql, kind, can_fail)
        top = case([("count(*) = 0", f"{Kind.INTEGER:d}")], f"{max(numbers):d}")
        state = _state(top, count, total, "0")
    elif is_repeatable(value) and numbers and not aggregate.distinct:
        state = _state_from_columns(value, scope)
    else:
        addend = boxed(value, scope) if distinct else number_box(value, scope)
        state = routine("total_of", distinct + addend)
    return computed_number(routine("average" if is_average else "sum", state), kinds, can_fail)


def _or_duration(total: Value, aggregate: Aggregate, value: Value, scope: Scope) -> Value:
    """The total of numbers, or else that of a group in which all are durations."""
    addend = ("DISTINCT " if aggregate.distinct else "") + boxed(value, scope)
    state = routine("total_duration", addend)
    if value.kinds & NUMERIC_KINDS and is_repeatable(value):  # so that numbers are spared it
        kept = f"FILTER (WHERE {has_kind(value, only(Kind.OTHER))})"
        state = case([(f"count(*) {kept} = count(*)", f"{state} {kept}")])
    duration = routine("average" if aggregate.name == "AVG" else "sum", state)
    sql = coalesce([boxed(total, scope), duration])
    return box(sql, total.kinds | {Kind.OTHER}, nullable=True)


def _state(kind: str, count: str, exact: str, floating: str) -> str:
    return f"ROW({kind}, {count}, {exact}, {floating})::obdb_meta.total"


def _state_from_columns(value: Value, scope: Scope) -> str:
    """What the aggregate `total_of` computes, from PostgreSQL's own aggregates."""
    exact = floating = "0"
    if value.kinds & EXACT:
        exact = f"COALESCE(sum({field(value, 'num', scope, EXACT)}), 0)"
    if value.kinds & FLOATING:
        floating = routine("sum_doubles", field(value, "dbl", scope))
    kind = case([(is_bound(value), kind_of(value))], f"{Kind.OTHER:d}")
    # Any kind outside the numbers marks an error, be it above or below them.
    top = case([(f"min({kind}) < {Kind.INTEGER:d}", f"{Kind.OTHER:d}")], f"max({kind})")
    return _state(f"COALESCE({top}, {Kind.INTEGER:d})", "count(*)", exact, floating)


def _concatenation(aggregate: Aggregate, value: Value, scope: Scope) -> Value:
    separator = text_literal(aggregate.separator)
    can_fail = value.nullable or not value.kinds <= PRINTABLE
    if aggregate.distinct and (value.kinds & FLOATING or not _is_canonical(value)):
        texts = routine("lexical_forms", f"array_agg(DISTINCT {boxed(value, scope)})")
        return native(routine("join_strings", texts, separator), Kind.STRING, can_fail)
    text = field(value, "lex", scope, PRINTABLE)
    text = f'DISTINCT {text} COLLATE "C"' if aggregate.distinct else text
    if can_fail:
        return native(routine("join_strings", f"array_agg({text})", separator), Kind.STRING, True)
    return native(f"COALESCE(string_agg({text}, {separator}), '')", Kind.STRING)


def _collection(value: Value, scope: Scope) -> Value:
    """A group's distinct literals as JSON, for a stage. Sorted, so that each run gives the same."""
    tag, lex = (field(value, name, scope, only(Kind.OTHER)) for name in ("tag", "lex"))
    literals = f'json_agg(DISTINCT ARRAY[{tag}, {lex}]::text[] COLLATE "C")'
    return native(f"COALESCE({literals}::text, '[]')", Kind.STRING)


def _extreme(function: str, value: Value, scope: Scope) -> Value:
    """MIN or MAX."""
    minds_null = function == "min" and value.nullable
    sorts_as_is = is_inline(value) or (value.form is Form.NATIVE and value.kinds <= VALUED)
    if sorts_as_is and (is_repeatable(value) or not minds_null):
        if value.form is Form.NATIVE and value.kinds == {Kind.BOOLEAN}:
            function = "bool_and" if function == "min" else "bool_or"
        sql = f"{function}({value.sql})"
        return replace(
            value, sql=case([(f"count({value.sql}) = count(*)", sql)]) if minds_null else sql
        )
    # PostgreSQL 16 has no min of records, but it has one of arrays of them.
    if value.form is Form.ID and is_repeatable(value):
        keys = keys_of(value, scope)
        rank = case([(is_bound(value), keys.rank or "0")], "-1")
        tag = f"COALESCE({keys.tag}, '')" if keys.tag else None
        fields = ", ".join(key or "NULL" for key in keys._replace(rank=rank, tag=tag))
        keyed = f"ROW({fields}, {value.sql})::obdb_meta.keyed_id"
        return replace(value, sql=f"({function}(ARRAY[{keyed}]))[1].id")
    keyed = routine("keyed_term", boxed(value, scope))
    return box(f"({function}(ARRAY[{keyed}]))[1].term", value.kinds)

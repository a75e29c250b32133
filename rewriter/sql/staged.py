"""Functions that Python computes: their arguments are fetched, and the results put in the SQL."""

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

from obdb.rewriter.algebra import Call, Expression, FunctionCall
from obdb.rewriter.compiled import Output, decode_rows, output_columns
from obdb.rewriter.expressions import as_column, condition_of, constant, output, value_of
from obdb.rewriter.expressions.values import Form, Value
from obdb.rewriter.geosparql.functions import FUNCTIONS, GEOF, SPATIAL_AGGREGATES, metres_per_unit
from obdb.rewriter.plan.base import Scalar
from obdb.rewriter.sql.scope import RowScope
from obdb.rewriter.sql.solutions import UNBOUND, Solutions
from obdb.schema.errors import UnsupportedError
from obdb.schema.geometry.index import literals_meeting, literals_near_each_other
from obdb.schema.sql import Body, id_rows
from obdb.schema.terms.literals import exact_value, floating_value
from obdb.schema.terms.term import NUMERIC_KINDS, Kind, Term
from obdb.schema.terms.text import quote

_TRUE = Term(Kind.BOOLEAN, "true")
_DISTANCES = (GEOF + "distance", GEOF + "metricDistance")


def add_filter(condition: Scalar, scope: RowScope) -> None:
    if not (condition.stages and _through_index(condition.expression, scope)):
        scope.solutions.body.where(condition_of(condition.expression, scope))


def staged_call(call: FunctionCall, arguments: Sequence[Value], scope: RowScope) -> Value | None:
    function = call.function
    if (staged := FUNCTIONS.get(function)) is None:
        return None
    scope.solutions.body.is_repeatable &= not Scalar(call).is_volatile
    if len(arguments) not in staged.arities:
        scope.warn(f"The function <{function}> does not take {len(arguments)} arguments.")
        return UNBOUND
    if _has_faulty_constant(function, arguments, scope) or not all(a.kinds for a in arguments):
        return UNBOUND
    varying = [as_column(each, scope).sql for each in arguments if _fixed(each) is None]
    if not varying:
        terms = tuple(filter(None, map(_fixed, arguments)))
        [result] = staged.compute([terms])
        if result is None:
            _explain_error(function, terms, scope)
        return constant(result, scope) if result else UNBOUND

    key = f"encode(sha256(textsend(ROW({', '.join(varying)})::text)), 'base64')"
    results = {keys[0]: result for keys, result in _results(function, arguments, [key], scope)}
    fields = {
        key: {"kind": term.kind, "lex": term.lex, "tag": term.tag}
        | {"num": _text(exact_value(term)), "dbl": _text(floating_value(term))}
        for key, term in results.items()
    }
    table = quote(json.dumps(fields, ensure_ascii=False))
    lookup = f"jsonb_populate_record(NULL::obdb_meta.term, {table}::jsonb -> {key})"
    return Value(lookup, Form.BOXED, staged.kinds, nullable=True)


def _has_faulty_constant(function: str, arguments: Sequence[Value], scope: RowScope) -> bool:
    """Warns of one too, since it would leave no answers and no clue why."""
    for position, term in enumerate(map(_fixed, arguments)):
        if term and (fault := FUNCTIONS[function].fault_of(position, term)):
            _warn_of(function, term, fault, scope)
            return True
    return False


def _explain_error(function: str, terms: Sequence[Term], scope: RowScope) -> None:
    for position, term in enumerate(terms):
        if fault := FUNCTIONS[function].cause_of_error(position, term):
            _warn_of(function, term, fault, scope)


def _warn_of(function: str, term: Term, fault: str, scope: RowScope) -> None:
    shown = repr(term.lex if len(term.lex) <= 70 else f"{term.lex[:70]}...")
    shown = "a group" if function in SPATIAL_AGGREGATES else shown
    scope.warn(f"The function <{function}> gives an error for {shown}: {fault}.")


def _text(number: object) -> str | None:
    return None if number is None else str(number)


def _fixed(value: Value) -> Term | None:
    return None if value.nullable else value.constant


def _results(
    function: str,
    arguments: Sequence[Value],
    keys: Sequence[str],
    scope: RowScope,
    narrowing: Body | None = None,
    compute: Callable[[list[tuple[Term, ...]]], list[Term | None]] | None = None,
) -> list[tuple[tuple[object, ...], Term]]:
    """For each value that the keys can have, the function's result, unless that is an error."""
    scanner = scope.context.statement.scanner
    scanner.staging.used = True
    rows = Solutions(entries=dict(scope.solutions.entries), are_few=scope.solutions.are_few)
    rows.body.absorb(scope.solutions.body)
    rows.body.absorb(narrowing or Body())
    varying = [argument for argument in arguments if _fixed(argument) is None]
    # In a join a long literal stands in many rows, so its text is fetched apart, and once.
    by_id = len(varying) > 1 and all(argument.form is Form.ID for argument in varying)
    columns = list(keys)
    outputs: list[Output] = []
    for argument in varying:
        if by_id:
            columns.append(argument.sql)
        else:
            parts = output(argument, replace(scope, solutions=rows, may_join=True))
            outputs.append(output_columns(parts, f"a{len(columns)}_", columns))
    query = scanner.staging.candidates(columns, rows.body)
    if query is None:
        raise UnsupportedError(
            f"<{function}> cannot be given rows that depend on RAND, UUID, BNODE or GROUP_CONCAT",
            hint="Apply it in a subquery, before those.",
        )
    found = scanner.lookups.rows(query)
    if by_id:
        ids = [row[len(keys) :] for row in found]
        known = scanner.lookups.terms(set(chain.from_iterable(ids)) - {None})
        decoded = [tuple(map(known.get, row)) for row in ids]
    else:
        decoded = decode_rows(outputs, found)
    fixed = [_fixed(argument) for argument in arguments]
    calls, called_for = [], []
    for row, terms in zip(found, decoded, strict=True):
        if None not in terms:
            fetched = iter(terms)
            calls.append(tuple(filter(None, (term or next(fetched) for term in fixed))))
            called_for.append(row[: len(keys)])
    source = "" if narrowing is None else " from the geometry index"
    scope.context.statement.environment.rewrites.append(
        f"<{function}>: by shapely, for {len(calls):,} candidates{source}"
    )
    results = (compute or FUNCTIONS[function].compute)(calls)
    if None in results:
        _explain_error(function, calls[results.index(None)], scope)
    return [(key, result) for key, result in zip(called_for, results, strict=True) if result]


def _through_index(condition: Expression, scope: RowScope) -> bool:
    """Filters by relations between stored literals, or by a fixed limit on their distance."""
    alternatives = _alternative_relations(condition)
    call, limit, is_strict = alternatives[0] if alternatives else condition, None, False
    if isinstance(condition, Call) and condition.name in ("<", "<=", ">", ">="):
        call, limit = condition.arguments[:: 1 if condition.name[0] == "<" else -1]
        is_strict = "=" not in condition.name
    if not isinstance(call, FunctionCall) or call.function not in FUNCTIONS:
        return False
    function = FUNCTIONS[call.function]
    if len(call.arguments) not in function.arities:
        return False
    if (call.function not in _DISTANCES) if limit else (function.kinds != {Kind.BOOLEAN}):
        return False
    arguments = [value_of(argument, scope) for argument in call.arguments]
    ids = [each.sql for each in arguments if _fixed(each) is None]
    if not ids or any(each.form is not Form.ID for each in arguments if _fixed(each) is None):
        return False
    if _has_faulty_constant(call.function, arguments, scope):
        return False
    if any(Kind.OTHER not in each.kinds for each in arguments[:2]):
        return False  # no geometry. The other way says what it is, and the index would not

    metres, passes = None, _is_true
    if limit is not None:
        bound, unit = _number(value_of(limit, scope)), _metres_in_unit(arguments[2:])
        if bound is None or unit is None or not 0 <= bound < 1e9:
            return False
        metres, passes = bound * unit, partial(_is_below, bound, is_strict)
    narrowing, compute = None, None
    functions = [FUNCTIONS[each.function] for each in alternatives] or [function]
    if alternatives:
        from obdb.rewriter.geosparql.evaluation import any_relation

        compute = partial(any_relation, tuple(each.name for each in functions))
    needs_contact = all(each.needs_contact for each in functions)
    if scope.context.statement.scanner.labels and (needs_contact or metres is not None):
        narrowing = _boxes_meet(arguments[:2], scope, metres)
    results = _results(call.function, arguments, ids, scope, narrowing, compute)
    alias, names = scope.context.alias("confirmed"), [f"id{n}" for n in range(len(ids))]
    confirmed = [key for key, result in results if passes(result)]
    body = scope.solutions.body
    body.join(id_rows(confirmed, alias, *names))  # type: ignore[arg-type]
    body.where(*(f"{each} = {alias}.{name}" for each, name in zip(ids, names, strict=True)))
    return True


def _alternative_relations(condition: Expression) -> list[FunctionCall]:
    """The operands of `||`, if they are all relations between the same two arguments."""
    if not (isinstance(condition, Call) and condition.name == "||"):
        return []
    calls = [
        each
        for each in condition.arguments
        if isinstance(each, FunctionCall)
        and each.function in FUNCTIONS
        and FUNCTIONS[each.function].is_relation
    ]
    is_whole = len(calls) == len(condition.arguments)
    return calls if is_whole and all(c.arguments == calls[0].arguments for c in calls) else []


def _is_true(result: Term) -> bool:
    return result == _TRUE


def _is_below(bound: float, is_strict: bool, distance: Term) -> bool:
    return float(distance.lex) < bound if is_strict else float(distance.lex) <= bound


def _number(value: Value) -> float | None:
    term = _fixed(value)
    if term is None or term.kind not in NUMERIC_KINDS:
        return None
    return floating_value(term) or float(term.lex)


def _metres_in_unit(unit: Sequence[Value]) -> float | None:
    if not unit:
        return 1
    term = _fixed(unit[0])
    return metres_per_unit(term) if term else None


def _boxes_meet(pair: Sequence[Value], scope: RowScope, metres: float | None) -> Body:
    from obdb.schema.geometry.extents import boxes_within
    from obdb.schema.geometry.parsing import parse_placed
    from obdb.schema.geometry.projection import boxes_on_globe, finely_on_globe

    body = Body()
    ids = [each.sql for each in pair if _fixed(each) is None]
    if len(ids) == 2:
        return literals_near_each_other(ids, metres, scope.context.statement.scanner.aliases)
    if ids:
        [term] = filter(None, map(_fixed, pair))
        placed = parse_placed([term.lex], [term.tag])
        if metres is None:
            boxes = boxes_on_globe(placed)[1]
        else:
            boxes = boxes_within(finely_on_globe(placed)[0], metres)
        # Fetched first, so that PostgreSQL knows how many there are.
        scanner = scope.context.statement.scanner
        scanner.staging.used = True
        near = scanner.lookups.rows(literals_meeting(boxes))
        alias = scope.context.alias("near")
        body.join(id_rows(near, alias, "id"))
        body.where(f"{ids[0]} = {alias}.id")
    return body

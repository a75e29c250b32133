"""The query editor's routes: a query's syntax errors, SQL, plan and first rows."""

import time
from contextlib import closing
from itertools import islice

from obdb.execution.planning import plan_query
from obdb.execution.read_transaction import stream_rows
from obdb.rewriter.algebra import Query
from obdb.rewriter.compiled import Plan
from obdb.rewriter.parser import parse_query
from obdb.schema.errors import ParseError, UnsupportedError
from obdb.workbench.page_request import Json, PageRequest, term_json

MOST_ROWS = 1000
_TRIPLE_COLUMNS = ("subject", "predicate", "object", "degree")


def check(request: PageRequest) -> Json:
    try:
        _parsed(request)
    except (ParseError, UnsupportedError) as error:
        line, column = (error.place.line, error.place.column) if error.place else (None, None)
        return {
            "mistake": {"cause": error.cause, "hint": error.hint, "line": line, "column": column}
        }
    return {"mistake": None}


def run(request: PageRequest) -> Json:
    started = time.perf_counter()
    query, plan = _planned(request)
    compiling = time.perf_counter() - started
    # EXPLAIN goes first: leaving a result unread cancels it, which aborts the transaction.
    estimate = _explained(request, "EXPLAIN", plan)
    steps = plan.steps(None) if plan.steps else ()
    started = time.perf_counter()
    with closing(stream_rows(request.transaction.connection, plan.sql)) as stream:
        rows = plan.decode(list(islice(stream, MOST_ROWS + 1)))
        seconds = compiling + time.perf_counter() - started
    columns = [variable.name for variable in query.variables]
    if query.form in ("CONSTRUCT", "DESCRIBE"):
        columns = list(_TRIPLE_COLUMNS[: len(rows[0]) if rows else 3])
    return {
        "form": query.form,
        "columns": columns,
        "rows": [[term and term_json(term) for term in row] for row in rows[:MOST_ROWS]],
        "more": len(rows) > MOST_ROWS,
        "seconds": seconds,
        "prefixes": dict(query.prefixes),
        "warnings": plan.warnings,
        "rewrites": plan.rewrites,
        "steps": steps,
        "sql": plan.sql,
        "plan": estimate,
    }


def analyze(request: PageRequest) -> Json:
    _, plan = _planned(request)
    return {"plan": _explained(request, "EXPLAIN ANALYZE", plan)}


def _parsed(request: PageRequest) -> Query:
    return parse_query(request.text("query"), base=request.base, prefixes=request.prefixes)


def _planned(request: PageRequest) -> tuple[Query, Plan]:
    query = _parsed(request)
    return query, plan_query(request.transaction, query, request.options, request.remote)


def _explained(request: PageRequest, command: str, plan: Plan) -> str:
    return "\n".join(line for (line,) in request.rows(f"{command} {plan.sql}"))

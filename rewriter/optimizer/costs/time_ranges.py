"""The share of a variable's values that lies in a range of time, from a sample of its ids."""

from collections.abc import Iterable
from math import inf

from obdb.rewriter.algebra import Call, Expression, Variable
from obdb.rewriter.expressions.syntax import MIRRORED
from obdb.rewriter.plan.environment import Environment
from obdb.schema.catalog.distributions import Distribution
from obdb.schema.sql import id_rows
from obdb.schema.terms.ids import INLINE, INLINE_ZERO, code_of, inline_id
from obdb.schema.terms.literals import exact_value
from obdb.schema.terms.term import Kind, Term
from obdb.schema.terms.times import SECONDS_A_DAY, day_number

Seconds = tuple[float, float]  # both ends are included

_WHOLE = 1_000_000
_FARTHEST = 1e30


def as_time_range(
    condition: Expression, environment: Environment
) -> tuple[Variable, Seconds] | None:
    """For a comparison of a variable with a time, or of its year with an integer."""
    match condition:
        case Call(name, (Term() as term, Variable() | Call() as other)) if name in MIRRORED:
            return as_time_range(Call(MIRRORED[name], (other, term)), environment)
        case Call(name, (Variable() as variable, Term() as term)) if name in MIRRORED:
            is_time = term.kind in (Kind.DATE_TIME, Kind.DATE, Kind.OTHER)
            if not is_time or (value := exact_value(term)) is None:
                return None
            start = end = float(value)
        case Call(name, (Call("YEAR", (Variable() as variable,)), Term() as term)) if (
            name in MIRRORED and term.kind is Kind.INTEGER and inline_id(term)
        ):
            at = environment.likely_id(term) or INLINE_ZERO[Kind.INTEGER]
            year = at - INLINE_ZERO[Kind.INTEGER]
            start, end = (day_number(year + n, 1, 1) * SECONDS_A_DAY - n for n in (0, 1))
        case _:
            return None
    lowest = {">": end + 1, ">=": start, "=": start}.get(name, -inf)
    return variable, (lowest, {"<": start - 1, "<=": end, "=": end}.get(name, inf))


def share_of_times(
    ranges: Iterable[Seconds], distribution: Distribution, environment: Environment
) -> float | None:
    """Within all the ranges. None if there is no sample."""
    starts, ends = zip(*ranges, strict=True)
    lo, hi = (max(-_FARTHEST, min(each, _FARTHEST)) for each in (max(starts), min(ends)))
    rest = (1 - sum(distribution.common.values())) / max(1, len(distribution.histogram))
    sample = {**dict.fromkeys(distribution.histogram, rest), **distribution.common}
    if not sample:
        return None
    share, stored = 0.0, []
    for term_id, weight in sample.items():
        if code_of(term_id) < INLINE:
            stored.append((term_id, int(weight * _WHOLE)))
        elif lo <= (term_id - INLINE_ZERO[Kind.DATE]) * SECONDS_A_DAY <= hi:
            share += weight
    if stored:
        found = environment.scanner.lookups.count(f"""
            SELECT sum(weight) FROM {id_rows(stored, "sample", "id", "weight")}
            WHERE (SELECT num FROM obdb_data.term WHERE id = sample.id) BETWEEN {lo} AND {hi}""")
        share += found / _WHOLE
    return share

"""What share of the rows passes a filter, and what testing a row costs."""

from collections.abc import Mapping, Sequence

from obdb.rewriter.algebra import Call, Expression, FunctionCall, Variable
from obdb.rewriter.expressions.syntax import MIRRORED
from obdb.rewriter.optimizer.costs import units
from obdb.rewriter.optimizer.costs.costed import Domain
from obdb.rewriter.optimizer.costs.time_ranges import Seconds, as_time_range, share_of_times
from obdb.rewriter.plan.base import Scalar
from obdb.rewriter.plan.environment import Environment
from obdb.schema.terms.ids import CODE_SHIFT, INLINE, code_of, inline_id
from obdb.schema.terms.term import Term
from obdb.schema.terms.vocabulary import MATCHES

Domains = Mapping[Variable, Domain]

_GUESSES = {
    **dict.fromkeys(("CONTAINS", "STRSTARTS", "STRENDS", "REGEX", MATCHES), 0.01),
    **dict.fromkeys(("<", "<=", ">", ">="), 0.33),
    **dict.fromkeys(("=", "IN", "SAMETERM", "LANGMATCHES"), 0.1),
    **dict.fromkeys(("!=", "NOT IN", "ISIRI", "ISLITERAL", "BOUND"), 0.9),
}
_ON_IDS = ("SAMETERM", "ISIRI", "ISBLANK", "ISLITERAL", "BOUND", "=", "!=", "IN", "NOT IN")


def share_passing(
    conditions: Sequence[Scalar], domains: Domains, environment: Environment
) -> tuple[float, float]:
    """The share, and the least share that an index on one variable can pick out."""
    share, bounds = 1.0, dict[Variable, tuple[int, int]]()
    times: dict[Variable, list[Seconds]] = {}
    for condition in conditions:
        if found := _as_range(condition.expression, domains, environment):
            variable, (lo, hi) = found
            earlier = bounds.get(variable, (lo, hi))
            bounds[variable] = max(lo, earlier[0]), min(hi, earlier[1])
        elif (timed := as_time_range(condition.expression, environment)) and timed[0] in domains:
            times.setdefault(timed[0], []).append(timed[1])
        else:
            share *= _guess(condition.expression, domains)
    by_index = 1.0
    for variable, (lo, hi) in bounds.items():
        domain = domains[variable]
        within = (
            domain.distribution.share_within([(lo, max(lo, hi))]) if domain.distribution else None
        )
        within = max(1 / domain.size if lo == hi else 0.33 if within is None else within, 0.001)
        share, by_index = share * within, min(by_index, within)
    for variable, ranges in times.items():
        sample = domains[variable].distribution
        within = share_of_times(ranges, sample, environment) if sample else None
        if any(start == end for start, end in ranges):
            within = max(within or 0, 1 / domains[variable].size)
        else:
            within = max(0.33 ** len(ranges) if within is None else within, 0.002)
        share, by_index = share * within, min(by_index, within)
    return share, by_index


def cost_of_testing(condition: Scalar, domains: Domains) -> float:
    expression = condition.expression
    if condition.subplans:
        return len(condition.subplans) * (units.SUBQUERY + 2 * units.PROBE)
    if all(v in domains and domains[v].is_inline for v in condition.variables):
        return units.FILTER
    match expression:
        case Call(name, operands) if name in _ON_IDS and all(
            isinstance(each, Variable | Term) for each in operands
        ):
            return units.FILTER
        case FunctionCall(function) if function == MATCHES:
            return units.WORD_TEST + units.HASH_BUILD
    return units.TEXT_FILTER + units.HASH_BUILD


def _as_range(
    condition: Expression, domains: Domains, environment: Environment
) -> tuple[Variable, tuple[int, int]] | None:
    """For a comparison of inline values with a constant: the ids that pass."""
    match condition:
        case Call(name, (Term() as term, Variable() as variable)) if name in MIRRORED:
            return _as_range(Call(MIRRORED[name], (variable, term)), domains, environment)
        case Call(name, (Variable() as variable, Term() as term)) if name in MIRRORED:
            at = (
                environment.examples.get(term)
                if term in environment.parameters
                else inline_id(term)
            )
            if at is None or code_of(at) < INLINE:
                return None
            if variable not in domains or not domains[variable].is_inline:
                return None
            first = at >> CODE_SHIFT << CODE_SHIFT
            lo = {">": at + 1, ">=": at, "=": at}.get(name, first)
            hi = {"<": at - 1, "<=": at, "=": at}.get(name, first + (1 << CODE_SHIFT) - 1)
            return variable, (lo, hi)
    return None


def _guess(condition: Expression, domains: Domains) -> float:
    match condition:
        case Call("!", (Call("!", _),)):
            return 0.5
        case Call("!", (inner,)):
            return max(0.1, 1 - _guess(inner, domains))
        case Call("||", parts):
            return min(1, sum(_GUESSES.get(getattr(part, "name", ""), 0.5) for part in parts))
        case Call("=" | "IN", (Variable() as variable, *others)) if variable in domains:
            return min(1, len(others) / domains[variable].size)
        case Call(name, _) | FunctionCall(name, _):
            return _GUESSES.get(name, 0.5)
    return 0.5

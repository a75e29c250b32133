"""Stages: parts of a query that SQL cannot compute. Their rows are put in as VALUES."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Protocol

from obdb.rewriter import algebra
from obdb.rewriter.algebra import Join, Pattern, Service, Values, Variable
from obdb.rewriter.algebra.traversal import in_scope, transform, walk
from obdb.schema.errors import UnsupportedError
from obdb.schema.terms.term import Kind, Term

Solution = Mapping[Variable, Term]

# With more local solutions than this, a service is asked for all of its own instead.
MOST_SENT = 5000
_PLAIN = (
    *(Term, Variable, algebra.TriplePattern, algebra.TripleParts, algebra.Bgp),
    *(Join, algebra.Union, algebra.Graph),
)


class Stages(Protocol):
    def evaluate(self, pattern: Pattern, limit: int | None) -> list[Solution]:
        """Runs a pattern without services as SQL, in the default graph."""

    def call(self, service: Service, endpoint: Term, given: Values | None) -> list[Solution]:
        """The service's solutions; with `given`, those that join with it are enough."""


def services_of(tree: object) -> list[Service]:
    """Those that this database calls. One inside another is that other endpoint's business."""
    services = [node for node in walk(tree) if isinstance(node, Service)]
    nested = {id(node) for service in services for node in walk(service.pattern)}
    return [service for service in services if id(service) not in nested]


def run_stages(pattern: Pattern, stages: Stages) -> Pattern:
    services = {id(service) for service in services_of(pattern)}
    if not services:
        return pattern
    # Under these, what stands before a service depends on more than itself.
    dependent: set[int] = set()
    for node in walk(pattern):
        if isinstance(node, algebra.Graph | algebra.Exists):
            dependent.update(map(id, walk(node)))
        elif isinstance(node, algebra.Lateral):
            dependent.update(map(id, walk(node.right)))
            for service in services_of(node.right):
                if id(service) in services:
                    _check_can_be_joined(service, node.left)

    def waits(node: object) -> bool:
        return id(node) in services

    def resolve(node: object) -> object:
        if waits(node) and id(node) in dependent:
            assert isinstance(node, Service)
            return _fetch(node, None, stages)
        if isinstance(node, Join) and any(map(waits, node.parts)):
            return _in_join(node.parts, waits, stages)
        if isinstance(node, algebra.LeftJoin) and waits(node.right):
            assert isinstance(node.right, Service)
            left, right = _after(_alone(node.left, waits, stages), node.right, stages)
            return replace(node, left=left, right=right)
        return node

    resolved = transform(pattern, resolve)
    return transform(resolved, lambda node: _alone(node, waits, stages))


def _check_can_be_joined(service: Service, left: Pattern) -> None:
    """A service is called once. That will do in a LATERAL if a row's values only select matches."""
    nodes = list(walk(service.pattern))
    shared = set(in_scope(left)).intersection(n for n in nodes if isinstance(n, Variable))
    if shared and not all(isinstance(node, _PLAIN) for node in nodes):
        raise UnsupportedError(
            f"a SERVICE in LATERAL that uses ?{min(shared).name} can hold only triple patterns",
            hint="Move its filters, paths and modifiers out, or put the LATERAL in the SERVICE.",
        )


def _alone(pattern: Pattern, waits: Callable[[object], bool], stages: Stages) -> Pattern:
    return transform(pattern, lambda node: _fetch(node, None, stages) if waits(node) else node)


def _in_join(parts: Sequence[Pattern], waits: Callable[[object], bool], stages: Stages) -> Pattern:
    local = [_alone(part, waits, stages) for part in parts if not waits(part)]
    for service in filter(waits, parts):
        assert isinstance(service, Service)
        if local:
            local = list(_after(Join(tuple(local)), service, stages))
        else:
            local = [_fetch(service, None, stages)]
    return Join(tuple(local))


def _after(left: Pattern, service: Service, stages: Stages) -> tuple[Pattern, Values]:
    """The left side is replaced by its rows, since running it again might give others."""
    needed = isinstance(service.endpoint, Variable)
    rows = stages.evaluate(left, None if needed else MOST_SENT + 1)
    if len(rows) > MOST_SENT and not needed:
        return left, _fetch(service, None, stages)
    return _as_values(rows), _fetch(service, rows, stages)


def _fetch(service: Service, before: Sequence[Solution] | None, stages: Stages) -> Values:
    endpoint = service.endpoint
    if isinstance(endpoint, Term):
        if before is not None and not before:
            return _as_values([])
        return _as_values(
            stages.call(service, endpoint, (before and _shared(service, before)) or None)
        )
    if before is None or not all(endpoint in row for row in before):
        raise UnsupportedError(
            f"SERVICE ?{endpoint.name} has no address",
            hint="Bind the variable in the same group, outside GRAPH, EXISTS and LATERAL.",
        )
    return _as_values(
        {**solution, endpoint: address}
        for address in dict.fromkeys(row[endpoint] for row in before)
        for solution in stages.call(service, address, None)
        if solution.get(endpoint, address) == address
    )


def _shared(service: Service, before: Sequence[Solution]) -> Values | None:
    """The values that every local solution has for the service's variables, if they can be sent."""
    sendable = (Kind.IRI, Kind.STRING, Kind.LANG_STRING)
    variables = tuple(
        variable
        for variable in in_scope(service.pattern)
        if not variable.hidden
        and all(variable in row and row[variable].kind in sendable for row in before)
    )
    rows = dict.fromkeys(tuple(row[variable] for variable in variables) for row in before)
    return Values(variables, tuple(rows)) if variables else None


def _as_values(solutions: Iterable[Solution]) -> Values:
    rows = list(solutions)
    variables = tuple(dict.fromkeys(variable for row in rows for variable in row))
    return Values(variables, tuple(tuple(map(row.get, variables)) for row in rows))

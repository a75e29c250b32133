"""Visiting and rebuilding algebra trees.

Nothing here recurses: a long run of OPTIONALs or of additions is a very deep tree.
"""

from collections.abc import Callable, Iterator
from operator import is_
from typing import Any, TypeVar, cast

from obdb.rewriter import algebra
from obdb.rewriter.algebra import Pattern, Variable
from obdb.schema.terms.term import Term

T = TypeVar("T")


def in_scope(pattern: Pattern) -> tuple[Variable, ...]:
    """The variables that a solution can bind (section 18.2.1), in order of first appearance."""
    found: dict[Variable, None] = {}
    pending: list[object] = [pattern]
    while pending:
        match node := pending.pop():
            case Variable():
                found[node] = None
            case algebra.TriplePattern():
                for predicate, value in reversed(node.annotations):
                    pending += (value, predicate)
                pending += (node.object, node.predicate, node.subject)
            case algebra.TripleParts():
                pending += (node.object, node.predicate, node.subject, node.term)
            case algebra.Bgp():
                pending += reversed(node.triples)
            case algebra.Join() | algebra.Union():
                pending += reversed(node.parts)
            case algebra.LeftJoin() | algebra.Lateral():
                pending += (node.right, node.left)
            case algebra.Minus():
                pending.append(node.left)
            case algebra.Filter() | algebra.OrderBy() | algebra.Distinct() | algebra.Slice():
                pending.append(node.pattern)
            case algebra.Extend():
                pending += (node.variable, node.pattern)
            case algebra.Graph():
                pending += (node.pattern, node.name)
            case algebra.Service():
                pending += (node.pattern, node.endpoint)
            case algebra.Values() | algebra.Project():
                pending += reversed(node.variables)
            case algebra.Group():
                pending += (variable for variable, _ in reversed(node.aggregates))
                pending += reversed(node.keys)
    return tuple(found)


def walk(node: object) -> Iterator[object]:
    """The node and every algebra node, term and variable beneath it: parents first, in order.

    A tuple of nodes, such as the operations of an update, can stand for `node`.
    """
    pending = [node]
    while pending:
        current = pending.pop()
        if _is_node(current):
            yield current
        pending += reversed(_parts(current))


def transform(node: T, fn: Callable[[Any], Any]) -> T:
    """The tree with each node that `walk` visits replaced by `fn(node)`, children first.

    What `fn` returns is not visited again. A subtree in which nothing changes is not copied.
    """
    done: list[object] = []
    # An entry comes up twice: without its parts to schedule them, then with them to be rebuilt.
    pending: list[tuple[object, tuple[object, ...] | None]] = [(node, None)]
    while pending:
        current, parts = pending.pop()
        if parts is None and (parts := _parts(current)):
            pending.append((current, parts))
            pending += ((part, None) for part in reversed(parts))
            continue
        if parts:
            rebuilt = done[-len(parts) :]
            del done[-len(parts) :]
            if not all(map(is_, parts, rebuilt)):
                current = tuple(rebuilt) if type(current) is tuple else type(current)(*rebuilt)
        done.append(fn(current) if _is_node(current) else current)
    return cast(T, done[0])


def _parts(value: object) -> tuple[object, ...]:
    # Terms and variables are tuples too, and they are leaves.
    if isinstance(value, tuple):
        return value if type(value) is tuple else ()
    return tuple([getattr(value, name) for name in getattr(value, "__dataclass_fields__", ())])


def _is_node(value: object) -> bool:
    return type(value) in (Term, Variable) or hasattr(value, "__dataclass_fields__")


def always_bound(pattern: Pattern) -> set[Variable]:
    """Variables that every solution binds. One that an expression computes is left out."""
    found: set[Variable] = set()
    pending = [pattern]
    while pending:
        match node := pending.pop():
            case algebra.Bgp() | algebra.TripleParts():
                found.update(in_scope(node))
            case algebra.Values():
                columns = enumerate(node.variables)
                found.update(v for at, v in columns if all(row[at] for row in node.rows))
            case algebra.Join():
                pending += node.parts
            case algebra.Lateral():
                pending += (node.left, node.right)
            case algebra.LeftJoin() | algebra.Minus():
                pending.append(node.left)
            case algebra.Union():
                found |= set.intersection(*map(always_bound, node.parts))
            case algebra.Project():
                found |= always_bound(node.pattern).intersection(node.variables)
            case algebra.Group():
                found |= always_bound(node.pattern).intersection(node.keys)
            case algebra.Service():
                pass
            case _:
                pending.append(node.pattern)
    return found


def assigned_in(pattern: Pattern) -> set[Variable]:
    """The variables in scope that get a value from AS or from VALUES."""
    found: set[Variable] = set()
    pending = [pattern]
    while pending:
        match node := pending.pop():
            case algebra.Values():
                found.update(node.variables)
            case algebra.Extend():
                found.add(node.variable)
                pending.append(node.pattern)
            case algebra.Join() | algebra.Union():
                pending += node.parts
            case algebra.LeftJoin() | algebra.Lateral():
                pending += (node.left, node.right)
            case algebra.Minus():
                pending.append(node.left)
            case algebra.Project():
                found |= assigned_in(node.pattern).intersection(node.variables)
            case algebra.Group():
                found |= assigned_in(node.pattern).intersection(node.keys)
            case algebra.Bgp() | algebra.TripleParts():
                pass
            case _:
                pending.append(node.pattern)
    return found


def conjuncts(condition: algebra.Expression) -> Iterator[algebra.Expression]:
    """The parts of a condition that must each hold for a filter to keep a solution."""
    pending = [condition]
    while pending:
        part = pending.pop()
        if isinstance(part, algebra.Call) and part.name == "&&":
            pending += reversed(part.arguments)
        else:
            yield part

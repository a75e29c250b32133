from collections import defaultdict
from collections.abc import Iterator, Set
from dataclasses import replace
from itertools import count

from obdb.rewriter import algebra
from obdb.rewriter.algebra import Exists, Expression, Pattern, Project, Variable
from obdb.rewriter.algebra.traversal import in_scope, transform, walk


def rename_local_variables(pattern: Pattern, given: Set[Variable], *, is_select: bool) -> Pattern:
    """Gives a name of its own to each variable that is local to a subquery or to an EXISTS.

    Before: `?s :p ?o { SELECT ?s { ?s :q ?o } }`. After: `?s :p ?o { SELECT ?s { ?s :q ?o#1 } }`.
    Later passes can then move a pattern out of its scope. Every plan needs this, optimized or not.
    `given` are the variables of `bindings`, which the outermost SELECT does not hide.
    """
    scopes = [node for node in walk(pattern) if isinstance(node, Project | Exists)]
    if len(scopes) <= is_select:
        return pattern
    numbers = count(1)
    unseen = sum(isinstance(node, Project) for node in scopes)

    def hide(node: object) -> object:
        nonlocal unseen
        if not isinstance(node, Project):
            return node
        unseen -= 1
        if is_select and not unseen:  # the outermost comes last
            return node
        return Project(_renamed(node.pattern, set(node.variables), numbers), node.variables)

    return _in_exists(transform(pattern, hide), given, numbers)


def _in_exists(pattern: Pattern, outer: Set[Variable], numbers: Iterator[int]) -> Pattern:
    found = [node for node in walk(pattern) if isinstance(node, Exists)]
    if not found:
        return pattern
    nested = {id(node) for exists in found for node in walk(exists.pattern)}
    lateral = _given_by_laterals(pattern)
    renamed: dict[int, Exists] = {}
    for node in walk(pattern):
        for exists in () if id(node) in nested else _tests_of(node):
            if id(exists) not in nested:
                rows = node if isinstance(node, algebra.LeftJoin) else node.pattern  # type: ignore[attr-defined]
                visible = {*outer, *in_scope(rows), *lateral[id(exists)]}
                inner = _in_exists(_renamed(exists.pattern, visible, numbers), visible, numbers)
                renamed[id(exists)] = replace(exists, pattern=inner)
    return transform(pattern, lambda node: renamed.get(id(node), node))


def _given_by_laterals(pattern: Pattern) -> defaultdict[int, set[Variable]]:
    """For the `id` of each EXISTS, the variables of the left sides that it is evaluated for."""
    given = defaultdict[int, set[Variable]](set)
    for node in walk(pattern):
        if isinstance(node, algebra.Lateral):
            for inner in walk(node.right):
                if isinstance(inner, Exists):
                    given[id(inner)].update(in_scope(node.left))
    return given


def _tests_of(node: object) -> list[Exists]:
    expressions: list[Expression | None] = []
    match node:
        case algebra.Filter() | algebra.LeftJoin():
            expressions = [node.condition]
        case algebra.Extend():
            expressions = [node.expression]
        case algebra.OrderBy():
            expressions = [each.expression for each in node.conditions]
        case algebra.Group():
            expressions = [each.argument for _, each in node.aggregates]
    return [found for found in walk(tuple(expressions)) if isinstance(found, Exists)]


def _renamed(pattern: Pattern, kept: Set[Variable], numbers: Iterator[int]) -> Pattern:
    suffix = f"#{next(numbers)}"

    def rename(node: object) -> object:
        is_local = isinstance(node, Variable) and node not in kept
        return Variable(node.name + suffix) if is_local else node  # type: ignore[attr-defined]

    return transform(pattern, rename)

"""A subquery in LATERAL that uses a variable of the left side, but does not select it."""

from obdb.rewriter.algebra import Bgp, Extend, Graph, Project, TripleParts, Values, Variable
from obdb.rewriter.algebra.traversal import in_scope, walk
from obdb.rewriter.hints.review import Review


def check_laterals(review: Review) -> None:
    for lateral in review.steps.laterals:
        outer = {variable for variable in in_scope(lateral.left) if not variable.hidden}
        for node in walk(lateral.right):
            if not isinstance(node, Project):
                continue
            used = {each for each in walk(node) if isinstance(each, Variable)}
            for variable in sorted((outer & used).difference(node.variables)):
                name = f"?{variable.name}"
                if variable not in _bound_in(node):
                    effect = f"{name} has no value in it"
                elif outer.isdisjoint(node.variables):
                    effect = f"its {name} is another variable, and each row gets the same answer"
                else:
                    continue
                review.warn(
                    f"The subquery in LATERAL does not select {name}, so {effect}."
                    f" Add {name} to its SELECT, and to GROUP BY if it aggregates."
                )


def _bound_in(subquery: Project) -> set[object]:
    bound: set[object] = set()
    for node in walk(subquery):
        match node:
            case Bgp() | TripleParts() | Values():
                bound.update(in_scope(node))
            case Extend():
                bound.add(node.variable)
            case Graph():
                bound.add(node.name)
    return bound

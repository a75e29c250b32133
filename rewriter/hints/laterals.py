"""A subquery in LATERAL that uses a variable of the left side, but does not select it."""

from obdb.rewriter.algebra import Project, Variable
from obdb.rewriter.algebra.traversal import in_scope, walk
from obdb.rewriter.hints.review import Review


def check_laterals(review: Review) -> None:
    for lateral in review.steps.laterals:
        outer = {variable for variable in in_scope(lateral.left) if not variable.hidden}
        for node in walk(lateral.right):
            if isinstance(node, Project) and outer.isdisjoint(node.variables):
                used = {each for each in walk(node) if isinstance(each, Variable)}
                for variable in sorted(outer & used):
                    name = f"?{variable.name}"
                    review.warn(
                        f"The subquery in LATERAL does not select {name}, so its {name} is another"
                        f" variable, and each row gets the same answer. Add {name} to its SELECT,"
                        " and to GROUP BY if it aggregates."
                    )

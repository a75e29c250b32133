from obdb.rewriter.plan.base import PlanNode, Scalar
from obdb.rewriter.plan.demand import Demand, by_demand
from obdb.rewriter.plan.keys import is_key
from obdb.rewriter.plan.linking import linked
from obdb.rewriter.plan.nodes import Distinct, MultiJoin, joined


def isolate_semi_joins(plan: PlanNode, demand: Demand) -> PlanNode:
    """Sets apart the patterns that only test one variable, so that they repeat no row.

    Before: `Distinct(?d, ?d :year ?y . ?d :cites ?c . ?c a :Book)`. After: `Distinct(?d, ?d :year
    ?y . Distinct(?d, ?d :cites ?c . ?c a :Book))`, as if they stood in an EXISTS. Safe where
    duplicates do not count, and nothing else reads the variables that link them.
    """

    def isolate(node: PlanNode, demand: Demand) -> PlanNode:
        if not (demand.as_set and isinstance(node, MultiJoin)) or node.is_volatile:
            return node
        groups = linked([*node.inputs, *node.conditions], node.possible - demand.variables)
        if sum(bool(group.inputs) for group in groups) < 2:
            return node
        inputs: list[PlanNode] = []
        conditions: list[Scalar] = []
        for group in groups:
            tested, part = group.variables & demand.variables & node.possible, group.plan
            is_test = len(tested) == 1 and tested <= part.certain and tested != part.possible
            if is_test and not is_key(part, tested):
                inputs.append(Distinct(part, tuple(tested)))
            else:
                inputs += group.inputs
                conditions += group.conditions
        return node if set(inputs) == set(node.inputs) else joined(inputs, conditions)

    return by_demand(plan, demand, isolate)

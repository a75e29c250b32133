from collections.abc import Sequence

from obdb.rewriter.algebra import Call, Variable
from obdb.rewriter.plan.base import PlanNode, Scalar, Variables
from obdb.rewriter.plan.nodes import (
    Aggregate,
    Distinct,
    EachGraph,
    Extend,
    Filter,
    Join,
    JoinKind,
    Lateral,
    MultiJoin,
    Project,
    Sort,
    UnionAll,
    inputs_of,
)


def push_filters(plan: PlanNode, conditions: Sequence[Scalar], given: Variables) -> PlanNode:
    """The rows of the plan that pass, with each condition as far down as it can go.

    Before: `Filter(?year > 2000, LeftJoin(A, B))`. After: `LeftJoin(Filter(?year > 2000, A), B)`.
    Safe if the step changes none of the condition's variables: not if B may bind `?year` where A
    does not, and never past a LIMIT. A left join whose right side must be unbound becomes an
    anti-join, unless that variable may be `given` from outside.
    """
    passed: list[tuple[PlanNode | None, list[Scalar]]] = []
    passed.append((None, [each for each in conditions if not each.is_movable]))
    waiting = [each for each in conditions if each.is_movable]
    while waiting:
        if isinstance(plan, Join) and (absent := _asking_for_no_match(plan, waiting, given)):
            waiting.remove(absent)
            plan = Join(JoinKind.ANTI, plan.input, plan.right, plan.conditions)
        below = [each for each in waiting if _can_pass(each, plan)]
        if not below:
            break
        passed.append((plan, [each for each in waiting if each not in below]))
        plan, waiting = plan.children[0], below
    plan = _at_the_bottom(plan, waiting, given)
    for step, staying in reversed(passed):
        plan = step.with_children([plan, *step.children[1:]]) if step else plan
        plan = Filter(plan, tuple(staying)) if staying else plan
    return plan


def _can_pass(condition: Scalar, step: PlanNode) -> bool:
    variables = condition.variables
    match step:
        case Filter() | Sort() | Project() | Distinct():
            return variables & step.input.possible <= step.possible
        case Join(JoinKind.LEFT):
            return variables & step.right.possible <= step.input.certain
        case Join():
            return step.kind is not JoinKind.INNER
        case Lateral():
            return variables & step.variables <= step.input.certain
        case Extend():
            return variables.isdisjoint(step.assigned)
        case Aggregate():
            return bool(step.keys) and variables <= step.input.certain.intersection(step.keys)
        case EachGraph():
            return variables <= step.input.certain and not condition.subplans
    return False


def _at_the_bottom(plan: PlanNode, conditions: list[Scalar], given: Variables) -> PlanNode:
    if not conditions:
        return plan
    if isinstance(plan, UnionAll) and not any(each.subplans for each in conditions):
        return UnionAll(tuple(push_filters(each, conditions, given) for each in plan.inputs))
    if isinstance(plan, MultiJoin) or not plan.children:
        inputs, earlier = inputs_of(plan)
        return MultiJoin(inputs, (*earlier, *conditions))
    return Filter(plan, tuple(conditions))


def _asking_for_no_match(join: Join, conditions: list[Scalar], given: Variables) -> Scalar | None:
    for each in conditions if join.kind is JoinKind.LEFT else ():
        match each.expression:
            case Call("!", (Call("BOUND", (Variable() as variable,)),)):
                if variable in join.right.certain - join.input.possible - given:
                    return each
    return None

from collections.abc import Iterator

from obdb.rewriter.algebra import Call, FunctionCall, Variable
from obdb.rewriter.optimizer.implied_words import implied_words
from obdb.rewriter.plan.base import PlanNode, Scalar
from obdb.rewriter.plan.environment import Environment
from obdb.rewriter.plan.leaves import Scan
from obdb.rewriter.plan.names import NameScan
from obdb.rewriter.plan.nodes import (
    Distinct,
    EachGraph,
    Filter,
    MultiJoin,
    Project,
    UnionAll,
    joined,
)
from obdb.rewriter.plan.traversal import bottom_up
from obdb.rewriter.sql.scans.names import is_literal
from obdb.schema.ontology.relations import Origin, Stored, parts_of
from obdb.schema.terms.term import LITERAL_KINDS, Term
from obdb.schema.terms.vocabulary import MATCHES

_DEEPEST = 20


def use_name_index(plan: PlanNode, environment: Environment) -> PlanNode:
    """Makes a search of names an input of its join, so that the join can begin with it.

    Before: `?s rdfs:label ?n FILTER obdb:matches(?n, "rail")`. After: `?s rdfs:label ?n .
    NameScan(?n, "rail")`. The order of the join then decides whether that reads the index or tests
    each row. A condition that implies a match, as `STRSTARTS(LCASE(?n), "rail")` does, is treated
    alike. Safe if the words are constant, and another input binds the variable only to values of
    properties that the index has.
    """
    if environment.catalog.names is None or not environment.scanner.labels:
        return plan

    def offer(node: PlanNode) -> PlanNode:
        if not isinstance(node, MultiJoin) or node.is_sorted:
            return node
        found = {each: _as_scan(each, node, environment) for each in node.conditions}
        if not any(found.values()):
            return node
        others = [each for each in node.conditions if not found[each]]
        return joined([*node.inputs, *filter(None, found.values())], others)

    return bottom_up(plan, offer)


def _as_scan(condition: Scalar, join: MultiJoin, environment: Environment) -> NameScan | None:
    call = condition.expression
    if isinstance(call, FunctionCall) and call.function == MATCHES:
        (text, words), is_implied = call.arguments, False
    elif implied := implied_words(call, environment.parameters):
        (text, words), is_implied = implied, True
    else:
        return None
    words = join.constants.get(words, words) if isinstance(words, Variable) else words
    if not (isinstance(words, Term) and words.kind in LITERAL_KINDS):
        return None
    match text:
        case Variable() as variable:
            takes_iris = False
        case Call("STR", (Variable() as variable,)):
            takes_iris = True
        case _:
            return None
    if variable in environment.given or variable in join.constants:
        return None
    has_names = _has_only_names(join, variable, takes_iris, environment, _DEEPEST)
    return NameScan(variable, words, call, is_implied) if has_names else None


def _has_only_names(
    plan: PlanNode, variable: Variable, takes_iris: bool, environment: Environment, depth: int
) -> bool:
    """Whether each value of the variable that could match is in the index. If unsure, no."""

    def of(children: tuple[PlanNode, ...]) -> Iterator[bool]:
        return (_has_only_names(c, variable, takes_iris, environment, depth - 1) for c in children)

    catalog = environment.catalog
    if variable not in plan.certain or not depth or catalog.names is None:
        return False
    match plan:
        case Scan(relation=relation) if relation is not None and plan.object == variable:
            if takes_iris and not all(map(is_literal, catalog.codes_of(relation)[1])):
                return False
            return all(
                isinstance(part, Stored)
                and part.up_to <= Origin.RULE
                and part.property in catalog.names.properties
                for part in parts_of(relation)
            )
        case UnionAll():
            return all(of(plan.children))
        case MultiJoin() | Filter() | Project() | Distinct() | EachGraph():
            return any(of(plan.children))
    return False

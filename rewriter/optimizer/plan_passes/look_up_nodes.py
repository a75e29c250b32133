from obdb.rewriter.algebra import Variable
from obdb.rewriter.optimizer.costs.sizes import Sizes
from obdb.rewriter.plan.base import PlanNode
from obdb.rewriter.plan.environment import Environment
from obdb.rewriter.plan.leaves import Scan, Values
from obdb.rewriter.plan.nodes import MultiJoin
from obdb.rewriter.plan.traversal import bottom_up, walk_plan
from obdb.schema.ontology.relations import Spread, is_flat, oriented_parts
from obdb.schema.terms.term import RESOURCE_KINDS, Kind

MOST_NODES = 200


def look_up_nodes(plan: PlanNode, environment: Environment) -> PlanNode:
    """Runs a small scan while planning, if it gives the nodes that a hierarchy is read from.

    Before: `?n rdfs:label "dog" . ?d :about ?n`. After: `VALUES ?n { :Dog } ?d :about ?n`. A node
    can have nothing below it or everything, and only its label tells which. Safe since planning and
    running share one snapshot. The plan then holds for the present data alone, so a prepared
    statement keeps the scan, and takes the nodes only as a guide to its estimates.
    """
    if environment.looked_up is None and not environment.examples:
        return plan
    uppers = {end for node in walk_plan(plan) for end in _upper_ends(node, environment)}
    if not uppers:
        return plan

    def look_up(node: PlanNode) -> PlanNode:
        if not isinstance(node, MultiJoin):
            return node
        wanted = uppers - node.constants.keys() - environment.likely_nodes.keys()
        inputs = [
            (isinstance(each, Scan) and each.certain <= wanted and _rows_of(each, environment))
            or each
            for each in node.inputs
        ]
        return node if tuple(inputs) == node.inputs else node.with_children(inputs)

    return bottom_up(plan, look_up)


def _upper_ends(node: PlanNode, environment: Environment) -> list[Variable]:
    """Of a scan that pairs two variables through a hierarchy."""
    if not isinstance(node, Scan):
        return []
    s, o = node.subject, node.object
    if not (isinstance(s, Variable) and isinstance(o, Variable)):
        return []
    if node.closure:
        labelled = environment.scanner.hierarchy_of(node.closure.edges)
        return [o if labelled[1] else s] if labelled else [s, o]
    parts = oriented_parts(node.relation) if node.relation else ()
    return [s if flipped else o for part, flipped in parts if isinstance(part, Spread)]


def _rows_of(scan: Scan, environment: Environment) -> Values | None:
    s, o = environment.likely_id(scan.subject), environment.likely_id(scan.object)
    if (s is None) == (o is None) or len(scan.certain) != 1 or scan.source.graphs.apart:
        return None
    if scan.annotations or scan.relation is None or not is_flat(scan.relation):
        return None
    if not environment.catalog.codes_of(scan.relation)[0] <= RESOURCE_KINDS:
        return None
    if Sizes(environment).of_relation(scan.relation, s, o).rows > MOST_NODES:
        return None
    found = environment.scanner.terms_at(scan.relation, s, o, scan.source.graphs, MOST_NODES + 1)
    if not 0 < len(found) <= MOST_NODES or any(t.kind is not Kind.IRI for t in found):
        return None
    if environment.looked_up is None:
        environment.likely_nodes[next(iter(scan.certain))] = list(found.values())
        return None
    environment.looked_up.update(found)
    said = environment.show(next(iter(found))) if len(found) == 1 else f"{len(found)} nodes"
    pattern = environment.say(scan.subject, scan.path, scan.object)
    environment.rewrites.append(f"{pattern}: looked up first, as {said}")
    return Values(tuple(scan.certain), tuple((term,) for term in found))

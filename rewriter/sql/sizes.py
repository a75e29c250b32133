"""Counts of the nodes below a node, or below each node, without listing them."""

from obdb.rewriter.algebra import Aggregate, Bgp, Group, Path, RepeatedPath, Variable
from obdb.rewriter.expressions.aggregates import count_value
from obdb.rewriter.sql.context import Context
from obdb.rewriter.sql.paths import whole_edges
from obdb.rewriter.sql.solutions import Solutions, stored_value
from obdb.schema.access.counted import shares_below
from obdb.schema.access.scan import End
from obdb.schema.relations import Relation, Spread, inverse, oriented_parts
from obdb.schema.sql import Body, nested
from obdb.schema.terms import RESOURCE_KINDS, Term


def counted_by_labels(group: Group, context: Context) -> Solutions | None:
    """None unless it only counts the matches of one pattern that climbs interval labels."""
    if not isinstance(group.pattern, Bgp) or len(group.pattern.triples) != 1:
        return None
    [triple], scanner = group.pattern.triples, context.statement.scanner
    if triple.annotations or context.substituted or context.graph_column:
        return None
    edges = _edges_of(triple.predicate, context)
    if edges is None or not (labelled := scanner.hierarchy_of(edges)):
        return None
    hierarchy, upward = labelled
    ends, codes = (triple.subject, triple.object), scanner.catalog.codes_of(edges)
    lower, upper = ends if upward else ends[::-1]
    if not isinstance(lower, Variable) or lower == upper or not set(group.keys) <= {upper}:
        return None
    reflexive = isinstance(triple.predicate, RepeatedPath) and triple.predicate.modifier == "*"
    node = _id_of(upper, context) if isinstance(upper, Term) else None
    if node is None and (reflexive or isinstance(upper, Term)):
        return None
    counts = {Aggregate("COUNT", None), Aggregate("COUNT", lower)}
    if node is not None or group.keys:
        counts.add(Aggregate("COUNT", lower, distinct=True))
    if not counts.issuperset(aggregate for _, aggregate in group.aggregates):
        return None

    alias = context.alias("size")
    shares = nested(shares_below(hierarchy, node, reflexive=reflexive))
    query = Body([(f"{shares} AS {context.alias('shares')}", None)]).select(
        [*["node"] * bool(group.keys), "COALESCE(sum(share), 0)::bigint AS n"],
        tail="GROUP BY node HAVING sum(share) > 0" * bool(group.keys),
    )
    solutions = Solutions()
    solutions.body.join_query(query, alias)
    for key in group.keys:
        solutions.values[key] = stored_value(f"{alias}.node", codes[upward])
    for name, _ in group.aggregates:
        solutions.values[name] = count_value(f"{alias}.n")
    pattern = " ".join(map(context.statement.show, (ends[0], triple.predicate, ends[1])))
    context.statement.rewrites.append(f"{pattern}: counted from the ranges of the labels")
    return solutions


def _edges_of(path: Path | Variable, context: Context) -> Relation | None:
    """If the path matches just where chains of them lead, whatever their degrees."""
    repeats = isinstance(path, RepeatedPath) and path.modifier != "?"
    step = path.path if repeats and isinstance(path, RepeatedPath) else path
    if not isinstance(step, Term) or not (edges := whole_edges(step, context)):
        return None
    scanner, relation = context.statement.scanner, context.relation(step)
    if scanner.minds_degrees(relation) or not scanner.catalog.codes_of(edges)[0] <= RESOURCE_KINDS:
        return None
    match list(oriented_parts(relation)):
        case [(Spread() as part, flipped)] if part.is_closure:
            whole = scanner.reads_whole(part.base, context.graphs) is not None
            return inverse(part.steps, flipped) if whole else None
    return edges if repeats else None


def _id_of(term: Term, context: Context) -> End:
    parameter = context.statement.parameters.get(term)
    return parameter.sql if parameter else context.statement.ids.get(term)

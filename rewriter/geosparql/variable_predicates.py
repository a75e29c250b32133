"""Where a variable predicate matches GeoSPARQL's relations.

The standard leaves that open. Some of them hold between any two shapes, so `?s ?p ?o` cannot have
them all. This rewrite comes before the optimizer, which therefore changes no answer.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from obdb.rewriter import algebra
from obdb.rewriter.algebra import Bgp, Call, Pattern, TriplePattern, Variable
from obdb.rewriter.algebra.traversal import transform, walk
from obdb.schema.terms.term import Term, iri
from obdb.schema.terms.vocabulary import GEO, RELATION_NAMES

SPATIAL_PROPERTIES = tuple(iri(GEO + name) for name in RELATION_NAMES)


def name_spatial_properties(pattern: Pattern, bindings: Mapping[Variable, Term]) -> Pattern:
    """Spells out the relations that the query gives a variable predicate as its values.

    Before: `VALUES ?p { geo:sfWithin } ?s ?p :park`. After: `VALUES ?p { geo:sfWithin }
    { ?s ?p :park FILTER(?p NOT IN (geo:sfWithin)) } UNION { VALUES ?p { geo:sfWithin }
    ?s geo:sfWithin :park }`.
    """
    nodes = list(walk(pattern))
    if not any(isinstance(n, TriplePattern) and isinstance(n.predicate, Variable) for n in nodes):
        return pattern
    offered = _values_offered(nodes, bindings)

    def relations_of(triple: TriplePattern) -> list[Term]:
        values = offered[triple.predicate] if isinstance(triple.predicate, Variable) else ()
        return [each for each in SPATIAL_PROPERTIES if each in values]

    def rewrite(node: object) -> object:
        if not isinstance(node, Bgp) or not any(map(relations_of, node.triples)):
            return node
        others = Bgp(tuple(triple for triple in node.triples if not relations_of(triple)))
        unions = (
            _spelled_out(each, named) for each in node.triples if (named := relations_of(each))
        )
        return algebra.Join((others, *unions))

    return transform(pattern, rewrite)


def _values_offered(
    nodes: list[object], bindings: Mapping[Variable, Term]
) -> defaultdict[Variable, set[object]]:
    offered = defaultdict[Variable, set[object]](set, {name: {bindings[name]} for name in bindings})
    for node in nodes:
        if isinstance(node, algebra.Values):
            for position, variable in enumerate(node.variables):
                offered[variable].update(row[position] for row in node.rows)
        elif isinstance(node, algebra.Extend) and isinstance(node.expression, Term):
            offered[node.variable].add(node.expression)
        elif isinstance(node, Call) and node.name in ("=", "SAMETERM", "IN"):
            for operand in node.arguments:
                if isinstance(operand, Variable):
                    offered[operand].update(a for a in node.arguments if isinstance(a, Term))
    return offered


def _spelled_out(triple: TriplePattern, relations: list[Term]) -> Pattern:
    variable = triple.predicate
    assert isinstance(variable, Variable)
    others = algebra.Filter(Bgp((triple,)), Call("NOT IN", (variable, *relations)))
    named = (
        algebra.Join(
            (algebra.Values((variable,), ((each,),)), Bgp((replace(triple, predicate=each),)))
        )
        for each in relations
    )
    return algebra.Union((others, *named))

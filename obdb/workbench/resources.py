"""The resource page's data: a node's triples, its paths to the top, and its things."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from obdb.execution.planning import plan_query
from obdb.operations.search.hits import properties_of
from obdb.rewriter.algebra import Variable
from obdb.rewriter.parser import parse_query
from obdb.schema.ontology.relations import EMPTY
from obdb.schema.terms.names import is_preferred
from obdb.schema.terms.term import Term
from obdb.schema.terms.vocabulary import OBDB, TYPE
from obdb.workbench import sparql
from obdb.workbench.explore.collections import Collection, is_of_interest
from obdb.workbench.orders import Order, trees_in
from obdb.workbench.page_request import Json, PageRequest

MOST_TRIPLES = 200  # in each direction, for asserted and for inferred triples
MOST_PATHS = 12
_MOST_STEPS = 200  # of a path
_MOST_ANCESTORS = 2000
_SOME = 12  # children and things
_PATTERNS = {"outgoing": "?node ?property ?other", "incoming": "?other ?property ?node"}


def describe(request: PageRequest) -> Json:
    node = request.term("node")
    node_id = request.id_of(node)
    naming = properties_of(request.transaction)
    trees = [o for o in trees_in(request.catalog) if node_id and o.has_any(request, [node_id])]
    return {
        "node": request.show(node),
        "isProperty": node_id in request.catalog.usage,
        "naming": {t.lex: is_preferred(naming[p]) for p, t in request.terms(naming).items()},
        "places": [_place(request, order, node_id or 0) for order in trees],
        "things": [*_things(request, node)] if node_id and sparql.is_writable(node) else [],
        **{way: _triples(request, node, pattern) for way, pattern in _PATTERNS.items()},
    }


def _place(request: PageRequest, order: Order, node: int) -> Json:
    parents: dict[int, list[int]] = {}
    waiting = {node}
    while waiting and len(parents) < _MOST_ANCESTORS:
        found = order.parents(request, waiting)
        parents |= {each: sorted(found[each]) for each in waiting}
        waiting = {parent for each in waiting for parent in parents[each]} - parents.keys()

    def paths(below: list[int]) -> Iterator[list[int]]:
        onward = [parent for parent in parents.get(below[0], ()) if parent not in below]
        if not onward or len(below) > _MOST_STEPS:
            yield below[:-1]
        else:
            for parent in onward:
                yield from paths([parent, *below])

    some = sorted(islice(paths([node]), MOST_PATHS + 1), key=len)
    children = order.children(request, [node])[node]
    listed = children if len(children) <= 5 * _SOME else []
    terms = request.terms({order.property, *listed, *(each for path in some for each in path)})
    return {
        "order": request.show(terms[order.property]),
        "paths": [[request.show(terms[each]) for each in path] for path in some[:MOST_PATHS]],
        "hasMorePaths": len(some) > MOST_PATHS,
        "children": [request.show(terms[child]) for child in listed],
        "childCount": len(children),
    }


def _things(request: PageRequest, node: Term) -> Iterator[Json]:
    """For each propagated property, the things that it links to the node."""
    catalog = request.catalog
    propagated = {found.property for found in catalog.ontology.propagations}
    links = request.terms(p for p in propagated if catalog.reasoner.entailed(p) != EMPTY)

    def count(*lines: str) -> int:
        return int(request.select(sparql.counting(lines))[0][0].lex)

    for prop, link in sorted(links.items()):
        if not sparql.is_writable(link):
            continue
        line = f"?thing {sparql.written(link)} {sparql.written(node)} ."
        if not (total := count(line)):
            continue
        some = request.select(sparql.query("SELECT ?thing", [line], f"LIMIT {_SOME}"))
        collection = Collection("class", node)
        if prop != TYPE:  # a class that they all have, if there is one
            first = sparql.query("SELECT ?thing", [line], "LIMIT 1")
            types = request.select(f"SELECT ?class {{ {{ {first} }} ?thing a ?class }} LIMIT 5")
            classes = (Collection("class", each) for (each,) in types if is_of_interest(each))
            fitting = (each for each in classes if count(each.pattern, line) == total)
            collection = next(fitting, Collection("having", link))
        yield {
            "property": request.show(link),
            "count": total,
            "some": [request.show(thing) for (thing,) in some],
            "collection": collection.json(request),
        }


def _triples(request: PageRequest, node: Term, pattern: str) -> Json:
    triples, more = [], False
    unasserted = f"FILTER NOT EXISTS {{ GRAPH obdb:asserted {{ {pattern} }} }}"
    for inferred in (False, True) if request.options.infer else (False,):
        condition = unasserted if inferred else ""
        query = parse_query(
            f"""SELECT ?property ?other ?degree {{
                {pattern} {{| obdb:degree ?degree |}} {condition}
            }} LIMIT {MOST_TRIPLES + 1}""",
            prefixes={"obdb": OBDB},
        )
        options = replace(
            request.options,
            infer=inferred,
            union_default_graph=True,
            bindings=((Variable("node"), node),),
        )
        plan = plan_query(request.transaction, query, options, request.remote)
        rows = plan.decode(request.rows(plan.sql))
        more |= len(rows) > MOST_TRIPLES
        triples += [
            {
                "property": request.show(prop),
                "other": request.show(other),
                "degree": float(degree.lex) if degree else 1.0,
                "inferred": inferred,
            }
            for prop, other, degree in rows[:MOST_TRIPLES]
            if prop and other
        ]
    return {"triples": triples, "more": more}

"""Warnings about what an update's annotations are short for, where that loses something."""

from collections.abc import Callable, Iterable, Sequence

from obdb.rewriter import algebra
from obdb.rewriter.algebra import Call, QuadTemplate, TriplePattern, Variable
from obdb.rewriter.algebra.notation import show
from obdb.rewriter.parser.statements import REIFIES
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.sql import Connection
from obdb.schema.terms.dictionary import describe
from obdb.schema.terms.term import Quad, Term
from obdb.storage.quads import D, Ids, O, P, S, Spool, as_quads, degrees_of
from obdb.storage.tables.incremental import present_quads
from obdb.storage.writer import BATCH_QUADS

MOST_REIFIERS = 200  # of one update, to look at afterwards


def stated_by_annotating(insert: Sequence[QuadTemplate], catalog: Catalog) -> list[QuadTemplate]:
    """The triples that have an annotation without a degree, if that can take a degree away."""
    if not any(usage.graded for usage in catalog.usage.values()):
        return []
    reified = {(quad.object, quad.graph) for quad in links_in(insert)}
    return [
        quad
        for quad in (insert if reified else ())
        if not quad.annotations
        and (Call("TRIPLE", (quad.subject, quad.predicate, quad.object)), quad.graph) in reified
    ]


def links_in(template: Sequence[QuadTemplate]) -> list[QuadTemplate]:
    """The triples of rdf:reifies that `~`, `{| |}` and `<< >>` stand for."""
    return [q for q in template if q.predicate == REIFIES and isinstance(q.object, Call)]


def with_stored_degrees(connection: Connection, catalog: Catalog, quads: Ids) -> Ids:
    """Those of the quads that are stored with a degree, and that degree."""
    return as_quads([row for row in present_quads(connection, catalog, quads) if row[D]])


def lost_degrees(connection: Connection, catalog: Catalog, graded: Spool) -> list[str]:
    """`graded` has quads with the degrees that they had before the update."""
    for quads in graded.batches(BATCH_QUADS):
        certain = {row[:D] for row in present_quads(connection, catalog, quads) if not row[D]}
        for at, row in enumerate(quads.tolist()):
            if tuple(row[:D]) in certain:
                names = " ".join(describe(connection, row[part]) for part in (S, P, O))
                return [
                    f"{names} had the degree {degrees_of(quads[at : at + 1, D]).item()!r}, and is"
                    " now certain: an annotation without a degree states its triple. To annotate"
                    " a triple and keep its degree, write << s p o >> :source :x."
                ]
    return []


def orphaned_annotations(
    links: Iterable[Quad], first_value: Callable[[algebra.Pattern, Variable], Term | None]
) -> list[str]:
    """`links` are deleted triples of rdf:reifies. `first_value` asks the asserted triples."""
    reifier, key, value, triple = map(Variable, ("reifier", "key", "value", "triple"))
    by_graph: dict[Term | None, dict[tuple[Term], None]] = {}
    for node, _, _, graph in links:
        by_graph.setdefault(graph, {})[node,] = None
    for graph, nodes in by_graph.items():
        left: algebra.Pattern = algebra.Minus(
            algebra.Bgp((TriplePattern(reifier, key, value),)),
            algebra.Bgp((TriplePattern(reifier, REIFIES, triple),)),
        )
        left = algebra.Graph(graph, left) if graph else left
        if prop := first_value(algebra.Join((algebra.Values((reifier,), tuple(nodes)), left)), key):
            return [
                f"A reifier has lost its triple, so its {show(prop, ())} now annotates nothing:"
                " ~ ?r in a DELETE removes that link. To delete one annotation and keep the others,"
                " write DELETE { ?r :source ?x } WHERE { << s p o ~ ?r >> :source ?x }."
            ]
    return []

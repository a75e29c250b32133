"""Hierarchy graphs that do less, or more, than was probably meant."""

from obdb.rewriter.hints.review import Review
from obdb.rewriter.plan.base import Source
from obdb.schema.catalog.hierarchy_graphs import edge_properties
from obdb.schema.ontology.relations import properties_in
from obdb.schema.terms.ids import DEFAULT_GRAPH
from obdb.schema.terms.term import Term


def check_hierarchy_graphs(review: Review, source: Source, names: tuple[Term | None, ...]) -> None:
    if not source.infer:
        review.warn("Hierarchy graphs have no effect without inference. Use GRAPH or FROM.")
        return
    catalog = review.catalog
    orders = edge_properties(catalog)
    edges = set[int]().union(*orders.values())
    graphs = {name: review.ids.get(name) if name else DEFAULT_GRAPH for name in names}
    chosen, held_in = set(graphs.values()), catalog.graphs_of(edges)
    for name, graph in graphs.items():
        if name and (graph is None or (held_in is not None and graph not in held_in)):
            review.warn(
                f"The hierarchy graph {review.name(name)} has no edges of any order. Check its name"
                " against those of SELECT ?g { GRAPH ?g {} }."
            )

    read: set[int] = set()
    for step in (step for step in review.steps.all if step.site.infer):
        if not isinstance(step.predicate, Term):
            read.update(catalog.usage)
            continue
        sources = properties_in(review.relation(step.predicate))
        read |= sources
        asked = step.site.graph
        if isinstance(asked, Term) and asked not in names and sources and sources <= edges:
            review.warn(
                f"{review.name(asked)} is no hierarchy graph, so {review.name(step.predicate)} has"
                " no edges there. To read them, write GRAPH obdb:asserted { ... } around it."
            )
        for order, own in orders.items():
            home = catalog.graphs_of(own)
            if own and own <= sources and home and home.isdisjoint(chosen):
                review.warn(
                    f"No edge of {review.name_of(order)} is in a hierarchy graph, so none counts."
                    " Add the graph that has them; `default` names the default graph."
                )
                break
    concluded = catalog.concluded - catalog.stand_ins
    if read & concluded and not (held_in is not None and held_in <= chosen):
        review.warn(
            "The query reads conclusions of rules, which were drawn from the edges of all graphs,"
            " not only the hierarchy graphs. To keep versions wholly apart, use two databases."
        )

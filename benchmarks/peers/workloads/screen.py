"""One screen of a faceted search: six queries about the same selection, on the everyday data."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from benchmarks.peers.contenders import CLOSURE, OBDB, OXIGRAPH, PATHS, TENTH, VIRTUOSO
from benchmarks.peers.questions import (
    Check,
    Comparison,
    Kind,
    Question,
    Workload,
    number,
    rows,
    writer,
)
from benchmarks.peers.workloads.constants import Constants
from benchmarks.peers.workloads.everyday import workload_of
from benchmarks.peers.workloads.everyday_questions import COUNT, PAGE
from benchmarks.peers.workloads.hierarchy import Hierarchy
from benchmarks.peers.workloads.portal import Portal, generate
from benchmarks.peers.workloads.wordings import Asserted, Select, Under, question
from benchmarks.workspace import Workspace

_FACETS = ("term", "topic", "concept")


def build(workspace: Workspace) -> Workload:
    portal, tenth = generate(workspace), generate(replace(workspace, scale=workspace.scale / 10))
    everyday = workload_of(portal)
    return replace(
        everyday,
        title="A faceted search",
        files={**everyday.files, "tenth.nt": writer(tenth.ntriples)},
        questions=list(_panels(portal, tenth)),
        contenders=(OBDB, PATHS, TENTH, OXIGRAPH, VIRTUOSO, CLOSURE),
        comparisons=(Comparison("All the items / a tenth", OBDB, TENTH),),
        data_of="everyday",
        has_total=True,
    )


def _panels(portal: Portal, tenth: Portal) -> Iterator[Question]:
    """The user has chosen a term. Each facet's tree is open at one node."""
    draw = Constants(portal)
    nodes = {name: draw.broad(facet) for name, facet in zip(_FACETS, portal.facets, strict=True)}
    chosen = Under("?item", portal.function, "<$term>")

    def panel(title: str, query: Select, expect: Callable[..., Check]) -> Question:
        asked = question(title, Kind.NONE, query, partial(expect, portal), nodes)
        return replace(asked, expect_of={TENTH: partial(expect, tenth)})

    yield panel("The total", Select(COUNT, [chosen]), _total)
    for place, (name, facet) in enumerate(zip(_FACETS, portal.facets, strict=True)):
        steps = [Asserted(f"?c {facet.order} <${name}>"), Under("?item", facet, "?c")]
        # What is under a child of the chosen term is under that term.
        steps += [chosen] if place else []
        query = Select(f"?c {COUNT}", steps, "GROUP BY ?c")
        yield panel(f"Counts for the children of a {facet.node}", query, partial(_children, place))
    yield panel(
        "Counts by year", Select(f"?y {COUNT}", [chosen, "?item :year ?y"], "GROUP BY ?y"), _years
    )
    steps = [chosen, "?item :downloads ?d ; :title ?title"]
    query = Select("DISTINCT ?item ?title ?d", steps, f"ORDER BY DESC(?d) LIMIT {PAGE}")
    yield panel("The first page", query, _page)


def _total(portal: Portal, term: str, **_: str) -> Check:
    return number(len(portal.function.under(term)))


def _children(place: int, portal: Portal, **nodes: str) -> Check:
    facet: Hierarchy = portal.facets[place]
    items = portal.function.under(nodes["term"])
    counts = ((c, len(facet.under(c) & items)) for c in facet.children[nodes[_FACETS[place]]])
    return rows((child, count) for child, count in counts if count)


def _years(portal: Portal, term: str, **_: str) -> Check:
    return rows(Counter(portal.items[at].year for at in portal.function.under(term)).items())


def _page(portal: Portal, term: str, **_: str) -> Check:
    items = map(portal.items.__getitem__, portal.function.under(term))
    best = sorted(items, key=lambda item: -item.downloads)[:PAGE]
    return rows(((item.iri, item.title, item.downloads) for item in best), ordered=True)

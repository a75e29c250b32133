"""Explore's routes. Each takes the parameters of the page's address."""

from obdb.schema.errors import UsageError
from obdb.workbench import sparql
from obdb.workbench.explore.collections import list_collections
from obdb.workbench.explore.download import table_query
from obdb.workbench.explore.listing import PAGE, default_sort, page_of
from obdb.workbench.explore.profile import profile_of
from obdb.workbench.explore.selection import Selection
from obdb.workbench.page_request import Json, PageRequest


def collections(request: PageRequest) -> Json:
    return {"collections": list_collections(request)}


def facets(request: PageRequest) -> Json:
    """What the page is laid out from, before any count."""
    profile = profile_of(request, is_current=True)
    return {
        "collection": profile.collection.json(request) | {"count": profile.size},
        "facets": [
            {
                "key": facet.key,
                "kind": facet.kind,
                "property": facet.term and request.show(facet.term),
                "isOpen": facet.is_open,
                "isQuick": facet.is_quick,
                "opened": facet.first_opened(Selection(request, profile)),
            }
            for facet in profile.facets.values()
        ],
        "attributes": {key: request.show(term) for key, term in profile.attributes.items()},
        "texts": [request.show(term) for term in profile.texts],
        "sorts": profile.sorts,
        "sort": default_sort(profile),
        "pageSize": PAGE,
    }


def panels(request: PageRequest) -> Json:
    """The counts of each `panel`, with the queries that gave them. The panel "" is the total."""
    selection, found = _selection(request), {}
    for key in request.parameters.all("panel"):
        if key and key not in selection.profile.facets:
            raise UsageError(f"these things have no {key[:100]!r}", hint="Reload the page.")
        selection.queries = []
        panel = selection.profile.facets[key].panel(selection) if key else _summary(selection)
        grouped = [query for query in selection.queries if "GROUP BY" in query]
        found[key] = panel | {"sparql": next(iter(grouped or selection.queries), None)}
    return {"panels": found}


def _summary(selection: Selection) -> Json:
    chosen = [
        {"key": key, "choice": choice} | facet.describe(selection.request, choice)
        for key, facet in selection.profile.facets.items()
        for choice in selection.choices(facet)
    ]
    selection.queries.append(sparql.query("SELECT DISTINCT ?thing", selection.lines()))
    return {"total": selection.total(), "chosen": chosen}


def things(request: PageRequest) -> Json:
    return {"things": page_of(_selection(request))}


def explain(request: PageRequest) -> Json:
    """A panel's `query` with prefixes, and its SQL."""
    text = sparql.with_prefixes(request.text("query"), request.prefixes)
    plan = request.querier.plan(text, request.options.threshold)
    return {"sparql": text, "sql": plan.sql, "rewrites": plan.rewrites}


def table(request: PageRequest) -> Json:
    return {"query": table_query(_selection(request))}


def _selection(request: PageRequest) -> Selection:
    return Selection(request, profile_of(request))

"""The query for a table of the chosen things: a row for each, and a column for each property."""

from collections import Counter

from obdb.operations.search.hits import properties_of
from obdb.rewriter.sql.scans.scan import EVERY_GRAPH
from obdb.schema.sql import one_of
from obdb.schema.terms.term import Term
from obdb.workbench import sparql
from obdb.workbench.explore.listing import name_pattern
from obdb.workbench.explore.ranges import has_one_value
from obdb.workbench.explore.selection import Selection
from obdb.workbench.page_request import PageRequest

_MOST_COLUMNS = 40
_SAMPLED = 200


def table_query(selection: Selection) -> str:
    """Nodes are given by name, and several values are joined as `obdb import` splits them."""
    request, profile = selection.request, selection.profile
    chosen = f"{{ SELECT DISTINCT ?thing {{ {' '.join(selection.lines())} }} }}"

    def joined(key: str, pattern: str, text: str) -> str:
        column = f'(GROUP_CONCAT(DISTINCT {text}; separator="; ") AS ?{key})'
        return f"OPTIONAL {{ SELECT ?thing {column} {{ {chosen} {pattern} }} GROUP BY ?thing }}"

    columns = {}
    if named := name_pattern(request, profile.names, profile.name_languages, "?thing", "?value"):
        columns["name"] = joined("name", named, "STR(?value)")
    for key, prop in list(profile.attributes.items())[:_MOST_COLUMNS]:
        path = sparql.written(prop)
        stated = sparql.asserted(f"?thing {path} ?value")
        if named := _name_of_values(request, prop):
            pattern = f"{stated} OPTIONAL {{ {named} }}"
            columns[key] = joined(key, pattern, 'COALESCE(STR(?name), STR(?value), "")')
        elif _is_single(selection, prop):  # a number or a date then stays one
            columns[key] = f"OPTIONAL {{ {sparql.asserted(f'?thing {path} ?{key}')} }}"
        else:
            columns[key] = joined(key, stated, 'COALESCE(STR(?value), "")')
    head = " ".join(["SELECT ?thing", *(f"?{key}" for key in columns)])
    return sparql.query(head, [chosen, *columns.values()], "ORDER BY ?thing")


def _is_single(selection: Selection, prop: Term) -> bool:
    request = selection.request
    if has_one_value(request, request.id_of(prop) or 0):
        return True
    two = sparql.asserted(f"?thing {sparql.written(prop)} ?value, ?key")
    lines = [*selection.lines(), two, "FILTER(!sameTerm(?value, ?key))"]
    return not request.select(sparql.query("ASK", lines))


def _name_of_values(request: PageRequest, prop: Term) -> str:
    """A pattern for the `?name` of a `?value` of the property, if some have one."""
    naming, stored = properties_of(request.transaction), request.scanner.stored
    values = stored(request.ids([prop]).values(), EVERY_GRAPH).select("o", tail=f"LIMIT {_SAMPLED}")
    scan = stored(naming, EVERY_GRAPH)
    scan.body.where(one_of(scan.s, {value for (value,) in request.rows(values)}))
    if not (rows := request.rows(scan.select("po"))):
        return ""
    best = min((each for each, _ in rows), key=lambda each: naming[each])
    terms = request.terms({best, *(name for each, name in rows if each == best)})
    tags = Counter(tag for each, name in rows if each == best and (tag := terms[name].tag))
    languages = [tag for tag, _ in tags.most_common()]
    return name_pattern(request, [terms[best]], languages, "?value", "?name")

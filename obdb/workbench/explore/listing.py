"""The list of the chosen things: sorted, a page at a time, each with its values."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from obdb.rewriter.sql.scans.scan import EVERY_GRAPH
from obdb.schema.errors import UsageError
from obdb.schema.ontology.relations import Origin
from obdb.schema.sql import nested, one_of
from obdb.schema.terms.ids import CODE_SHIFT, INLINE
from obdb.schema.terms.term import LITERAL_KINDS, Kind, Term
from obdb.schema.terms.words import words
from obdb.workbench import sparql
from obdb.workbench.explore.ranges import has_one_value
from obdb.workbench.explore.selection import LARGE, Profile, Selection
from obdb.workbench.names import language_rank, languages_of, local_name, names_of
from obdb.workbench.page_request import Json, PageRequest

PAGE = 20
BY_NAME = "name"
_MOST_FOLDED = 5000  # things that are sorted here, without regard to case and accents
_MOST_VALUES = 8  # of one thing's property
_LONGEST_VALUE = 300


def default_sort(profile: Profile) -> str:
    """Names have no index that is in order, so a large collection starts by a number or a date."""
    return f"-{profile.sorts[0]}" if profile.size > LARGE and profile.sorts else BY_NAME


def page_of(selection: Selection) -> list[Json]:
    request, profile = selection.request, selection.profile
    sort = request.parameters.one("sort") or default_sort(profile)
    key, is_descending = sort.removeprefix("-"), sort.startswith("-")
    offset = PAGE * (min(max(int(request.parameters.number("page") or 1), 1), 2**31) - 1)
    if key in profile.sorts:
        prop = profile.attributes[key]
        pattern = f"?thing {sparql.written(prop)} ?key ."
        things = _sorted(selection, pattern, offset, is_descending, _is_indexed(request, prop))
    elif key != BY_NAME:
        raise UsageError(f"these things cannot be sorted by {key[:100]!r}")
    elif selection.total() <= _MOST_FOLDED:
        things = _by_folded_name(selection, is_descending)[offset : offset + PAGE]
    else:
        pattern = name_pattern(request, profile.names, profile.name_languages, "?thing", "?name")
        pattern = f"{pattern} BIND(LCASE(?name) AS ?key)" if pattern else "BIND(?thing AS ?key)"
        things = _sorted(selection, pattern, offset, is_descending, is_indexed=False)
    return _with_values(request, profile, things)


def name_pattern(
    request: PageRequest, names: Sequence[Term], tags: Sequence[str], node: str, name: str
) -> str:
    """For a node's name by the first of these properties, in the best of these languages."""
    if not names:
        return ""
    pattern = f"{node} {sparql.written(names[0])} {name} ."
    usable = [tag for tag in tags if sparql.is_writable(Term(Kind.LANG_STRING, "", tag))]
    fitting = (t for wanted in languages_of(request) for t in usable if wanted == t.split("-")[0])
    if tag := next(fitting, usable[0] if usable else None):
        pattern += f' FILTER(LANG({name}) IN ("", "{tag.partition("--")[0]}"))'
    return pattern


def _by_folded_name(selection: Selection, is_descending: bool) -> list[Term]:
    request = selection.request
    rows = selection.select(sparql.query("SELECT DISTINCT ?thing", selection.lines()))
    ids = request.ids(thing for (thing,) in rows)
    names = names_of(request, ids.values())

    def place(thing: Term) -> tuple[bool, list[tuple[int, str]], Term]:
        """Punctuation does not count, and digits are in the order of their numbers."""
        name = names.get(ids[thing])
        parts = re.split("0*([0-9]+)", " ".join(words(name or local_name(thing))))
        is_unnamed = name is None and thing.kind is Kind.BLANK
        return is_unnamed, [(len(part) * (at % 2), part) for at, part in enumerate(parts)], thing

    return sorted(ids, key=place, reverse=is_descending)


def _sorted(
    selection: Selection, pattern: str, offset: int, is_descending: bool, is_indexed: bool
) -> list[Term]:
    """Those with a `?key`, and then the others. Apart, so that an index can give the order."""
    lines, way = selection.lines(), "DESC" if is_descending else "ASC"
    tail = f"?thing LIMIT {PAGE} OFFSET {offset}"
    bound = _bound(selection, pattern, offset, is_descending) if is_indexed else []
    if is_indexed:
        head, tail = "SELECT DISTINCT ?thing ?key", f"ORDER BY {way}(?key) {tail}"
    else:
        head = f"SELECT ?thing ({'MAX' if is_descending else 'MIN'}(?key) AS ?least)"
        tail = f"GROUP BY ?thing ORDER BY {way}(?least) {tail}"
    things = [
        thing for thing, _ in selection.select(sparql.query(head, [*lines, pattern, *bound], tail))
    ]
    if len(things) < PAGE:
        before = offset + len(things) if things else selection.total(also=[pattern])
        if before < selection.total():
            tail = f"ORDER BY ?thing LIMIT {PAGE - len(things)} OFFSET {max(offset - before, 0)}"
            lines.append(f"FILTER NOT EXISTS {{ {pattern} }}")
            rest = selection.select(sparql.query("SELECT DISTINCT ?thing", lines, tail))
            things += [thing for (thing,) in rest]
    return things


def _is_indexed(request: PageRequest, prop: Term) -> bool:
    """Whether each thing has one value at most, and the values' ids are in their order."""
    number = request.id_of(prop) or 0
    if not has_one_value(request, number):
        return False
    codes = request.catalog.usage[number].object_codes
    return len(codes) == 1 and min(codes) >= INLINE


def _bound(selection: Selection, pattern: str, offset: int, is_descending: bool) -> list[str]:
    """A filter that keeps the keys up to the page's last.

    An index finds that key. It cannot give the page itself, in which ties are ordered by IRI.
    """
    if selection.profile.size <= LARGE:
        return []
    way, sign = ("DESC", ">=") if is_descending else ("ASC", "<=")
    tail = f"ORDER BY {way}(?key) LIMIT 1 OFFSET {offset + PAGE - 1}"
    query = sparql.query("SELECT DISTINCT ?thing ?key", [*selection.lines(), pattern], tail)
    return [f"FILTER(?key {sign} {sparql.written(key)})" for _, key in selection.select(query)]


def _with_values(request: PageRequest, profile: Profile, things: Sequence[Term]) -> list[Json]:
    """By ids, since a query cannot name a thing that is a blank node."""
    ids = request.ids([*things, *profile.attributes.values()])
    keys = {ids[term]: key for key, term in profile.attributes.items() if term in ids}
    scanner = replace(request.scanner, threshold=request.options.threshold)
    scan = scanner.stored(keys, EVERY_GRAPH, Origin.RULE)
    scan.body.where(one_of(scan.s, [ids[thing] for thing in things]))
    scan.body.where(f"{scan.o} >> {CODE_SHIFT} <> {Kind.BLANK:d}")
    rank = f"""CASE WHEN o >> {CODE_SHIFT} = {Kind.LANG_STRING:d} THEN
        (SELECT {language_rank(request, "tag")} FROM obdb_data.term WHERE id = o) END"""
    rows = request.rows(f"""
        SELECT s, p, o, total FROM (
            SELECT *, row_number() OVER (PARTITION BY s, p ORDER BY {rank}, o) AS place,
                count(*) OVER (PARTITION BY s, p) AS total
            FROM {nested(scan.select("spo", distinct=True))} AS triples) AS counted
        WHERE place <= {_MOST_VALUES} ORDER BY s, p, o""")
    terms = request.terms(value for _, _, value, _ in rows)
    values: defaultdict[int, dict[str, Json]] = defaultdict(dict)
    for thing, prop, value, total in rows:
        term = terms[value]
        if term.kind in LITERAL_KINDS and len(term.lex) > _LONGEST_VALUE:
            term = term._replace(lex=term.lex[:_LONGEST_VALUE] + "…")
        found = values[thing].setdefault(keys[prop], {"terms": [], "total": total})
        found["terms"].append(request.show(term))
    return [{"term": request.show(thing), "values": values[ids[thing]]} for thing in things]

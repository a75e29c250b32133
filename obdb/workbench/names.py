"""The names by which nodes are shown, in the reader's language."""

import re
from collections import Counter
from collections.abc import Collection

from obdb.operations.search.hits import properties_of
from obdb.rewriter.sql.scans.scan import EVERY_GRAPH
from obdb.schema.sql import id_array, nested, one_of
from obdb.schema.terms.ids import CODE_SHIFT
from obdb.schema.terms.names import is_preferred
from obdb.schema.terms.term import Kind, Term, iri
from obdb.schema.terms.text import from_stored
from obdb.schema.terms.vocabulary import OWL
from obdb.workbench.page_request import Json, PageRequest
from obdb.workbench.sparql import is_writable

_LONGEST_NAME = 300
_NAMES_SAMPLED = 5000
_LANGUAGE = re.compile(r"[a-z]{1,8}(?:-[a-z0-9]{1,8})*")
_RESTRICTIONS = {"someValuesFrom": "some", "allValuesFrom": "only", "hasValue": ":"}


def languages_of(request: PageRequest) -> list[str]:
    """The reader's languages, best first. "" stands for a name that has none."""
    asked = (request.parameters.one("language") or "").lower().split(",")
    first, *others = [tag for tag in asked[:10] if _LANGUAGE.fullmatch(tag)] or ["en"]
    tags = [first, _primary(first), "", *(t for tag in others for t in (tag, _primary(tag))), "en"]
    return list(dict.fromkeys(tags))


def language_rank(request: PageRequest, tag: str) -> str:
    """SQL for how well a tag suits the reader: the less the better, and NULL for not at all."""
    tags = "ARRAY['" + "', '".join(languages_of(request)) + "']"  # each has been checked
    regional = f"array_position({tags}, split_part({tag}, '-', 1)) + 0.5"
    return f"least(array_position({tags}, {tag}), {regional})"


def _primary(tag: str) -> str:
    return tag.partition("-")[0]


def names_of(request: PageRequest, nodes: Collection[int]) -> dict[int, str]:
    """A preferred name in any language goes before a notation or a synonym."""
    precedences = properties_of(request.transaction)
    if not (nodes and precedences):
        return {}
    properties = sorted(precedences, key=lambda prop: precedences[prop])
    preferred = [prop for prop in properties if is_preferred(precedences[prop])]
    scan = request.scanner.stored(properties, EVERY_GRAPH)
    scan.body.where(one_of(scan.s, nodes))
    rows = request.rows(f"""
        SELECT DISTINCT ON (s) s, lex FROM {nested(scan.select("spo"))} AS named,
            LATERAL (SELECT lex, COALESCE(tag, '') AS tag FROM obdb_data.term WHERE id = o OFFSET 0
            ) AS name
        WHERE o >> {CODE_SHIFT} IN ({Kind.STRING:d}, {Kind.LANG_STRING:d}) AND btrim(lex) <> ''
        ORDER BY s, p <> ALL({id_array(preferred)}),
            {language_rank(request, "tag")},
            array_position({id_array(properties)}, p), tag, lex""")
    return {node: from_stored(lex)[:_LONGEST_NAME] for node, lex in rows}


def properties_naming(request: PageRequest, nodes: Collection[int]) -> list[Term]:
    """Those that give these nodes a name, and with them all that give synonyms."""
    precedences = properties_of(request.transaction)
    scan = request.scanner.stored(precedences, EVERY_GRAPH)
    scan.body.where(one_of(scan.s, nodes))
    found = {prop for (prop,) in request.rows(scan.select("p", distinct=True))}
    found |= {prop for prop in precedences if found and not is_preferred(precedences[prop])}
    return sorted(filter(is_writable, request.terms(found).values()))


def add_names(request: PageRequest) -> None:
    """Gives their names to the nodes that the answer shows."""
    if not request.shown:
        return
    ids = request.ids(request.shown)
    names = names_of(request, ids.values())
    unnamed = [node for term, node in ids.items() if term.kind is Kind.BLANK and node not in names]
    names |= _restrictions_in_words(request, unnamed)
    for term, node in ids.items():
        if node in names:
            request.shown[term]["name"] = names[node]


def _restrictions_in_words(request: PageRequest, nodes: Collection[int]) -> dict[int, str]:
    """As in "part of some nucleus"."""
    if not nodes:
        return {}
    ids = request.ids(iri(OWL + name) for name in ("onProperty", *_RESTRICTIONS))
    scan = request.scanner.stored(ids.values(), EVERY_GRAPH)
    scan.body.where(one_of(scan.s, nodes))
    rows = request.rows(scan.select("spo"))
    terms = request.terms(o for _, _, o in rows)
    names = names_of(request, terms)
    words = {node: names.get(node) or local_name(term) for node, term in terms.items()}
    kinds = {prop: _RESTRICTIONS.get(term.lex.removeprefix(OWL)) for term, prop in ids.items()}
    on = {s: words[o] for s, p, o in rows if not kinds[p]}
    return {s: f"{on[s]} {kinds[p]} {words[o]}" for s, p, o in rows if kinds[p] and s in on}


def local_name(term: Term) -> str:
    if term.kind is not Kind.IRI:
        return "…" if term.kind is Kind.BLANK else term.lex
    return re.split("[/#:]", term.lex.rstrip("/#"))[-1]


def list_names(request: PageRequest) -> Json:
    """The name of each `node`, or None."""
    terms = [request.read_term(text) for text in request.parameters.all("node")]
    shown = [request.show(term) for term in terms]
    add_names(request)
    request.shown.clear()
    return {"names": [each.get("name") for each in shown]}


def languages_in_use(request: PageRequest) -> list[str]:
    """The commonest languages among some names of each property."""
    found: Counter[str] = Counter()
    for prop in properties_of(request.transaction):
        scan = request.scanner.stored([prop], EVERY_GRAPH)
        some = nested(scan.select("o", tail=f"LIMIT {_NAMES_SAMPLED}"))
        for tag, count in request.rows(f"""
            SELECT (SELECT split_part(tag, '-', 1) FROM obdb_data.term WHERE id = o), count(*)
            FROM {some} AS named WHERE o >> {CODE_SHIFT} = {Kind.LANG_STRING:d} GROUP BY 1"""):
            found[tag] += count
    return [tag for tag, _ in found.most_common(50) if _LANGUAGE.fullmatch(tag)]

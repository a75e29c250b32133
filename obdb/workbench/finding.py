"""Finding a term as it is typed: by its name, or by a part of a class's or a property's IRI."""

import re
from contextlib import suppress

from obdb.operations.search.hits import find_hits
from obdb.operations.vocabularies import OBO
from obdb.rewriter.sql.scans.scan import EVERY_GRAPH
from obdb.schema.errors import UsageError
from obdb.schema.sql import id_array, one_of
from obdb.schema.terms.term import RESOURCE_KINDS, Kind, Term, iri
from obdb.schema.terms.text import from_stored, to_stored
from obdb.schema.terms.vocabulary import TYPE
from obdb.workbench.names import languages_of, local_name
from obdb.workbench.page_request import Json, PageRequest

MOST_COMPLETIONS = 100
MOST_HITS = 12


def complete(request: PageRequest) -> Json:
    """The classes and properties in a `namespace` that have `word` in the rest of their IRI."""
    found = _vocabulary(request, request.text("namespace"), request.text("word"))
    return {"terms": [{"iri": name, "kind": kind} for name, kind in found]}


def find(request: PageRequest) -> Json:
    """The node that `words` spells, those with such a name, and classes and properties."""
    words = request.text("words").strip()
    languages = [*filter(None, languages_of(request))]
    found: dict[Term, str | None] = dict.fromkeys(_spelled_out(request, words))
    for hit in find_hits(request.transaction, words, MOST_HITS, languages=languages):
        found.setdefault(iri(hit.iri), hit.matched if hit.matched != hit.name else None)
    last = re.split("[:/#<]", words.removesuffix(">"))[-1].replace(" ", "")
    for name, _ in _vocabulary(request, "", last) if last else ():
        if last.lower() in local_name(iri(name)).lower() and len(found) < MOST_HITS:
            found.setdefault(iri(name), None)
    ids = request.ids(found)
    scan = request.scanner.stored([TYPE], EVERY_GRAPH)
    scan.body.where(one_of(scan.s, ids.values()))
    types = dict(request.rows(scan.select("so")))
    classes = {n: t for n, t in request.terms(types.values()).items() if t.kind is Kind.IRI}
    hits = [(term, classes.get(types.get(ids.get(term), 0))) for term in found]
    return {
        "hits": [
            {"term": request.show(term), "matched": found[term], "type": of and request.show(of)}
            for term, of in hits
        ]
    }


def _spelled_out(request: PageRequest, text: str) -> list[Term]:
    """An IRI, a prefixed name with or without its colon, or an OBO id, if the database has it."""
    terms = [iri(f"{OBO}{text.replace(':', '_', 1)}")] if ":" in text else []
    with suppress(UsageError):
        terms.append(request.read_term(text if ":" in text else f":{text}"))
    return [term for term in request.ids(terms) if term.kind in RESOURCE_KINDS]


def _vocabulary(request: PageRequest, namespace: str, word: str) -> list[tuple[str, str]]:
    rows = request.transaction.connection.execute(
        f"""
        SELECT DISTINCT ON (length(lex), lex) lex, kind FROM (
            SELECT id, 'class' FROM obdb_ontology.class
            UNION SELECT class, 'class' FROM obdb_meta.instances WHERE triples > 0
            UNION SELECT id, 'property' FROM obdb_ontology.property
            UNION SELECT unnest({id_array(request.transaction.catalog.usage)}), 'property'
        ) AS known(id, kind) JOIN obdb_data.term USING (id)
        WHERE starts_with(lex, %(namespace)s) AND strpos(lex, ':') > 0
          AND strpos(lower(substr(lex, length(%(namespace)s) + 1)), lower(%(word)s COLLATE "C")) > 0
        ORDER BY length(lex), lex, kind LIMIT {MOST_COMPLETIONS}""",
        {"namespace": to_stored(namespace), "word": to_stored(word)},
    )
    return [(from_stored(lex), kind) for lex, kind in rows]

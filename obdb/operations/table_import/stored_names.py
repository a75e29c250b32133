"""Reads all the names of a database in one pass, and finds those nearest to some texts."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from difflib import SequenceMatcher
from heapq import heappush, heappushpop
from itertools import chain
from typing import NamedTuple

from obdb.rewriter.sql.scans.names import stored_names, text_of
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.catalog.name_properties import name_properties
from obdb.schema.sql import Aliases, Connection
from obdb.schema.terms.ids import CODE_SHIFT
from obdb.schema.terms.names import SYNONYMS, precedence
from obdb.schema.terms.term import Kind
from obdb.schema.terms.text import from_stored
from obdb.schema.terms.words import fold

_FIRST_SYNONYM = precedence(SYNONYMS[0]) or 0
_TYPOGRAPHY = str.maketrans("\u2018\u2019\u201c\u201d\u2010\u2011\u2013\u2014", "''\"\"----")
_SHORTLIST = 30
_LEAST_LIKENESS = 0.5


class Name(NamedTuple):
    node: int
    text: str
    language: str
    is_synonym: bool


def tidy(text: str) -> str:
    """The text with plain spaces, quotes and hyphens, as people type it."""
    return " ".join((text if text.isascii() else text.translate(_TYPOGRAPHY)).split())


def key_of(text: str) -> str:
    return fold(tidy(text))


def all_names(connection: Connection, catalog: Catalog) -> Iterator[Name]:
    """Those of IRIs, in any graph."""
    properties = name_properties(connection, catalog)
    scan = stored_names(catalog, Aliases(), properties)
    scan.body.where(f"{scan.s} >> {CODE_SHIFT} = {Kind.IRI:d}")
    language = f"CASE WHEN o >> {CODE_SHIFT} = {Kind.LANG_STRING:d} THEN tag ELSE '' END"
    with connection.cursor(name="names") as cursor:
        cursor.execute(f"""
            SELECT s, p, {text_of("o", "lex")}, split_part({language}, '-', 1)
            FROM ({scan.select("spo")}) AS name LEFT JOIN obdb_data.term ON id = o""")
        while rows := cursor.fetchmany(20_000):
            for node, prop, text, tag in rows:
                yield Name(node, from_stored(text), tag, properties[prop] >= _FIRST_SYNONYM)


def nearest_names(names: Iterable[Name], keys: Collection[str]) -> dict[str, list[Name]]:
    """For each key, the names that are like it, the likest first.

    Shared trigrams make a shortlist, which is then compared letter by letter.
    """
    having: dict[str, list[str]] = {}
    for key in keys:
        for trigram in _trigrams(key):
            having.setdefault(trigram, []).append(key)
    shortlists: dict[str, list[tuple[float, Name]]] = {key: [] for key in keys}
    for name in names:
        trigrams = _trigrams(key_of(name.text[:200]))
        found = chain.from_iterable(map(having.__getitem__, trigrams & having.keys()))
        for key, shared in Counter(found).items():
            share, best = shared / (len(key) + len(trigrams)), shortlists[key]
            if len(best) < _SHORTLIST:
                heappush(best, (share, name))
            elif share >= best[0][0]:
                heappushpop(best, (share, name))
    nearest = {}
    for key, best in shortlists.items():
        ranked = sorted((-_likeness(key, name), name.is_synonym, name) for _, name in best)
        nearest[key] = [name for likeness, _, name in ranked if -likeness >= _LEAST_LIKENESS]
    return nearest


def _likeness(key: str, name: Name) -> float:
    return SequenceMatcher(None, key[:200], key_of(name.text[:200])).ratio()


def _trigrams(key: str) -> set[str]:
    padded = f"  {key[:200]} "
    return {padded[at : at + 3] for at in range(len(padded) - 2)}

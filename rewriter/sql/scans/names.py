"""Reads names from the stored triples, turns them into entries of the index, and reads those.

Arguments are SQL. `sought` is a text as a user gave it, and `words` one that is folded already.
"""

from collections.abc import Collection

from obdb.rewriter.sql.scans.scan import EVERY_GRAPH, ScanSql
from obdb.rewriter.sql.scans.stored import stored_rows
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.catalog.name_index import NameIndex
from obdb.schema.ddl.name_index import LONGEST_WORD
from obdb.schema.ontology.relations import Origin
from obdb.schema.sql import Aliases, nested, one_of
from obdb.schema.terms.ids import CODE_SHIFT, INLINE, kind_of_code
from obdb.schema.terms.term import LITERAL_KINDS

MOST_COUNTED = 20_000
_ANY_RANK = "rank = ANY(obdb_meta.name_ranks())"  # so that the B-tree is entered once for each


def stored_names(catalog: Catalog, aliases: Aliases, properties: Collection[int]) -> ScanSql:
    """The properties' triples that have a literal, from any graph. Conclusions of rules too."""
    scan = stored_rows(catalog, aliases, properties, EVERY_GRAPH, up_to=Origin.RULE)
    codes = {code for usage in catalog.usages(properties) for code in usage.object_codes}
    scan.body.where(
        *(f"{scan.o} >> {CODE_SHIFT} <> {code}" for code in sorted(codes) if not is_literal(code))
    )
    return scan


def is_literal(code: int) -> bool:
    return kind_of_code(code) in LITERAL_KINDS


def text_of(term: str, stored: str | None = None) -> str:
    """A literal's lexical form. `stored` is the dictionary's, if that has been joined."""
    stored = stored or f"(SELECT lex FROM obdb_data.term WHERE id = {term})"
    is_stored = f"{term} >> {CODE_SHIFT} < {INLINE}"
    return f"CASE WHEN {is_stored} THEN {stored} ELSE (obdb_meta.term_of({term})).lex END"


def entries_of(names: str) -> str:
    """The rows of the index, for a query that gives `term`, `preferred` and `text`."""
    # A function in FROM runs once for each name. In SELECT it would run for each word.
    return f"""
        SELECT term, signature, obdb_meta.name_rank(words, preferred) AS rank,
            left(unnest(obdb_meta.word_list(words)), {LONGEST_WORD}) COLLATE "C" AS word
        FROM ({names}) AS name, obdb_meta.words(text) AS words,
            obdb_meta.signature(words) AS signature"""


def all_entries(catalog: Catalog, properties: Collection[int], preferred: Collection[int]) -> str:
    scan = stored_names(catalog, Aliases(), properties)
    columns = [f"{scan.o} AS term", f"{one_of(scan.p, preferred)} AS preferred"]
    return entries_of(f"""
        SELECT term, preferred, {text_of("term", "lex")} AS text
        FROM ({scan.body.select(columns, distinct=True)}) AS name
        LEFT JOIN obdb_data.term AS stored ON id = name.term""")


def has_words(words: str, patterns: str) -> str:
    return f"(' ' || {words} LIKE ALL ({patterns}))"


def after(key: str) -> str:
    """A text above all the words that begin with the key, and below all later ones."""
    return f"{key} || chr(1114111)"


def _begins_with(key: str) -> str:
    return f"word BETWEEN {key} AND {after(key)}"


def rarest_key(table: str, words: str, most: int = MOST_COUNTED) -> str:
    """The word of a search that has the fewest entries. If all have `most`, the longest."""
    entries = f"SELECT FROM {table}\nWHERE {_ANY_RANK} AND {_begins_with('key')}"
    count = f"SELECT count(*) FROM {nested(f'{entries} LIMIT {most}')} AS entries"
    return nested(
        f"SELECT key FROM unnest(obdb_meta.word_keys({words})) WITH ORDINALITY AS keys(key, n)\n"
        f"ORDER BY CASE WHEN strpos({words}, ' ') > 0 THEN {nested(count)} END, n LIMIT 1"
    )


def _search(index: NameIndex, sought: str) -> str:
    """A FROM item with one row, which has what is worked out once for a search."""
    words = f"obdb_meta.words({sought})"
    row = (
        f"SELECT {rarest_key(index.table, words)} AS key,\n"
        f"  obdb_meta.signature({words}) AS bits,\n"
        f"  obdb_meta.word_patterns({sought}) AS patterns,\n"
        f"  {words} ~ '^[^ ]{{0,{LONGEST_WORD}}}$' AS needs_no_check\n"
        "OFFSET 0"
    )
    return f"{nested(row)} AS search"


def _candidates(index: NameIndex) -> str:
    return (
        f"FROM {index.table}\nWHERE {_ANY_RANK} AND {_begins_with('search.key')}\n"
        "  AND signature & search.bits = search.bits"
    )


def likely_names(index: NameIndex, sought: str) -> str:
    """A query for the `term` of each name that matches, and of some others, once."""
    found = nested(f"SELECT DISTINCT term {_candidates(index)}")
    return f"SELECT found.term FROM {_search(index, sought)}, LATERAL {found} AS found"


def matching_names(index: NameIndex, sought: str) -> str:
    check = has_words(f"obdb_meta.words({text_of('found.term')})", "search.patterns")
    return f"{likely_names(index, sought)}\nWHERE search.needs_no_check\n  OR {check}"


def count_of_matches(index: NameIndex, sought: str) -> str:
    """A query for about how many names match, up to `MOST_COUNTED`."""
    found = nested(f"SELECT {_candidates(index)} LIMIT {MOST_COUNTED}")
    return f"SELECT count(*) FROM {_search(index, sought)}, LATERAL {found} AS found"

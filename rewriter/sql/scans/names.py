"""Reads names: from the stored triples, and from their index.

Arguments are SQL. `sought` is a text as a user gave it, and `words` one that is folded already.
"""

from collections.abc import Collection

from obdb.rewriter.sql.scans.scan import EVERY_GRAPH, ScanSql
from obdb.rewriter.sql.scans.stored import stored_rows
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.catalog.name_index import NameIndex
from obdb.schema.ddl.name_index import LONGEST_WORD
from obdb.schema.ontology.relations import Origin
from obdb.schema.sql import Aliases, nested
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


def has_words(words: str, patterns: str) -> str:
    return f"(' ' || {words} LIKE ALL ({patterns}))"


def may_match(key: str, signature: str) -> str:
    """A condition on entries. Each name that matches has one that passes."""
    return f"{_begins_with(key)} AND signature & {signature} = {signature}"


def _begins_with(key: str) -> str:
    return f"word >= {key} AND word < {key} || chr(1114111)"


def rarest_key(index: NameIndex, words: str) -> str:
    """The word of a search that has the fewest entries, which are then the ones to read."""
    entries = f"SELECT FROM {index.table}\nWHERE {_ANY_RANK} AND {_begins_with('key')}"
    count = f"SELECT count(*) FROM {nested(f'{entries} LIMIT {MOST_COUNTED}')} AS entries"
    return nested(
        f"SELECT key FROM unnest(obdb_meta.word_keys({words})) AS key\n"
        f"ORDER BY CASE WHEN strpos({words}, ' ') > 0 THEN {nested(count)} END, length(key) DESC\n"
        "LIMIT 1"
    )


def _search(index: NameIndex, sought: str) -> str:
    """A FROM item with one row, which has what is worked out once for a search."""
    words = f"obdb_meta.words({sought})"
    row = (
        f"SELECT {rarest_key(index, words)} AS key,\n"
        f"  obdb_meta.sought_signature({words}) AS bits,\n"
        f"  obdb_meta.word_patterns({sought}) AS patterns,\n"
        f"  {words} ~ '^[^ ]{{0,{LONGEST_WORD}}}$' AS needs_no_check\n"
        "OFFSET 0"
    )
    return f"{nested(row)} AS search"


def _candidates(index: NameIndex) -> str:
    return f"FROM {index.table}\nWHERE {_ANY_RANK} AND {may_match('search.key', 'search.bits')}"


def matching_names(index: NameIndex, sought: str) -> str:
    """A query for the `term` of each name that matches, once."""
    found = nested(f"SELECT DISTINCT term {_candidates(index)}")
    check = has_words(f"obdb_meta.words({text_of('found.term')})", "search.patterns")
    return (
        f"SELECT found.term FROM {_search(index, sought)}, LATERAL {found} AS found\n"
        f"WHERE search.needs_no_check\n  OR {check}"
    )


def count_of_matches(index: NameIndex, sought: str) -> str:
    """A query for about how many names match, up to `MOST_COUNTED`."""
    found = nested(f"SELECT {_candidates(index)} LIMIT {MOST_COUNTED}")
    return f"SELECT count(*) FROM {_search(index, sought)}, LATERAL {found} AS found"

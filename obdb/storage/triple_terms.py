"""Builds the index of triple terms for a migration, and checks it. `Encoder` keeps it up."""

from collections.abc import Iterator

from obdb.formats.writers.ntriples import simple_terms, split_triple
from obdb.formats.writers.syntax import FormatError
from obdb.schema.ddl.triple_terms import TRIPLE_TERMS
from obdb.schema.sql import Connection, one_of
from obdb.schema.terms.dictionary import find_ids, stored_term
from obdb.schema.terms.ids import CODE_SHIFT
from obdb.schema.terms.term import Kind, Term
from obdb.storage.encoding.encoder import Encoder

_BATCH = 20_000
_STORED = f"""
    SELECT id, lex FROM obdb_data.term
    WHERE id >= {Kind.TRIPLE << CODE_SHIFT} AND id < {(Kind.TRIPLE + 1) << CODE_SHIFT}"""


def index_stored_triple_terms(connection: Connection) -> None:
    encoder = Encoder(connection)
    lacking = f"{_STORED} AND NOT EXISTS (SELECT FROM {TRIPLE_TERMS} AS t WHERE t.id = term.id)"
    for terms in _batches(connection, lacking):
        encoder.index_triple_terms(terms)
    connection.execute(f"ANALYZE {TRIPLE_TERMS}")


def triple_term_problems(connection: Connection) -> Iterator[str]:
    [(rows,)] = connection.execute(f"SELECT count(*) FROM {TRIPLE_TERMS}")
    right = stored = 0
    for terms in _batches(connection, _STORED):
        parts = {term_id: split_triple(term) for term_id, term in terms.items()}
        ids = find_ids(connection, {part for triple in parts.values() for part in triple})
        found = connection.execute(f"SELECT * FROM {TRIPLE_TERMS} WHERE {one_of('id', terms)}")
        right += sum(row[1:] == tuple(map(ids.get, parts[row[0]])) for row in found)
        stored += len(terms)
    if not right == stored == rows:
        yield "the index of triple terms is not in step with the dictionary"


def _batches(connection: Connection, query: str) -> Iterator[dict[int, Term]]:
    with connection.cursor(name="triple_terms") as cursor:
        cursor.execute(query)
        while rows := cursor.fetchmany(_BATCH):
            terms = ((term_id, stored_term(term_id, lex, None)) for term_id, lex in rows)
            yield {term_id: term for term_id, term in terms if _has_parts(term)}


def _has_parts(term: Term) -> bool:
    """A malformed one from format 1 must not keep its database from opening."""
    try:
        return bool(list(simple_terms(term)))
    except FormatError:
        return False

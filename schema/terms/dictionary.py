"""Finds the ids of terms, and the terms of ids."""

from collections.abc import Iterable

from obdb.schema.sql import Connection, one_of
from obdb.schema.terms.ids import CODE_SHIFT, inline_id, inline_term
from obdb.schema.terms.term import Kind, Term
from obdb.schema.terms.text import from_stored, to_stored
from obdb.schema.terms.vocabulary import FIXED_IDS, RESERVED_IDS

_KINDS = tuple(Kind)
_FIND = f"""
    SELECT wanted.number, found.id
    FROM unnest(%b::int[], %b::text[], %b::text[]) WITH ORDINALITY AS wanted(kind, lex, tag, number)
    CROSS JOIN LATERAL (
        SELECT id FROM obdb_data.term
        WHERE hashtextextended(lex, 0) = hashtextextended(wanted.lex COLLATE "C", 0)
          AND lex = wanted.lex AND tag IS NOT DISTINCT FROM wanted.tag
          AND id >> {CODE_SHIFT} = wanted.kind
        OFFSET 0
    ) AS found"""


def known_id(term: Term) -> int | None:
    """The id of a term that has the same one in every database."""
    return FIXED_IDS.get(term.lex) if term.kind is Kind.IRI else inline_id(term)


def find_ids(connection: Connection, terms: Iterable[Term]) -> dict[Term, int]:
    """The ids of the terms. A term that is neither inline nor in the dictionary is left out."""
    ids: dict[Term, int] = {}
    wanted = []
    for term in terms:
        if term_id := known_id(term):
            ids[term] = term_id
        else:
            wanted.append(term)
    if wanted:
        columns = (
            [int(term.kind) for term in wanted],
            [to_stored(term.lex) for term in wanted],
            [term.tag and to_stored(term.tag) for term in wanted],
        )
        for number, term_id in connection.execute(_FIND, columns).fetchall():
            ids[wanted[number - 1]] = term_id
    return ids


def add_reserved_terms(connection: Connection) -> None:
    """Those that the dictionary has already keep their ids."""
    known = find_ids(connection, (Term(Kind.IRI, name) for name in RESERVED_IDS))
    missing = [name for name in RESERVED_IDS if Term(Kind.IRI, name) not in known]
    connection.execute(
        "INSERT INTO obdb_data.term (lex, id) SELECT * FROM unnest(%s::text[], %s::bigint[])",
        [missing, [RESERVED_IDS[name] for name in missing]],
    )


def find_terms(connection: Connection, ids: Iterable[int]) -> dict[int, Term]:
    inline = {term_id: inline_term(term_id) for term_id in ids}
    rows = connection.execute(
        f"SELECT id, lex, tag FROM obdb_data.term WHERE {one_of('id', inline)}"
    )
    terms = {term_id: term for term_id, term in inline.items() if term}
    return terms | {term_id: stored_term(term_id, lex, tag) for term_id, lex, tag in rows}


def stored_term(term_id: int, lex: str | None, tag: str | None) -> Term:
    """The term of an id, given its row of the dictionary if it has one."""
    if lex is None:
        term = inline_term(term_id)
        assert term is not None, f"the dictionary lacks the id {term_id}"
        return term
    return Term(_KINDS[term_id >> CODE_SHIFT], from_stored(lex), tag and from_stored(tag))


def describe(connection: Connection, term_id: int) -> str:
    """A term as a message shows it."""
    term = find_terms(connection, [term_id])[term_id]
    if term.kind is Kind.IRI:
        return f"<{term.lex}>"
    return f"_:{term.lex}" if term.kind is Kind.BLANK else f'"{term.lex}"'

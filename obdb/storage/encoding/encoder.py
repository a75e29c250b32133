"""Gives ids to terms, and adds the new ones to the dictionary."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from itertools import chain

import numpy as np

from obdb.formats.writers.ntriples import split_triple
from obdb.schema.ddl.triple_terms import TRIPLE_TERMS
from obdb.schema.errors import Place
from obdb.schema.geometry.datatypes import GEOMETRY_DATATYPES
from obdb.schema.geometry.index import index_geometries, why_unusable
from obdb.schema.sql import Connection
from obdb.schema.terms.dictionary import find_ids, known_id
from obdb.schema.terms.ids import CODE_SHIFT, DEFAULT_GRAPH
from obdb.schema.terms.literals import exact_value, floating_value
from obdb.schema.terms.term import NEED_A_LANGUAGE, Kind, Quad, Term
from obdb.schema.terms.text import to_stored
from obdb.schema.terms.vocabulary import OBDB, check_own_term
from obdb.storage.quads import Ids, as_quads

_COPY_ESCAPES = {"\\": r"\\", "\n": r"\n", "\r": r"\r", "\t": r"\t"}
_COPY_SPECIAL = re.compile(r"[\\\n\r\t]")
_COPY_NULL = r"\N"
_VALUELESS = frozenset({Kind.IRI, Kind.BLANK, Kind.STRING, Kind.LANG_STRING})


class Encoder:
    """Encodes the terms of one write. Serial numbers continue from where the last write stopped."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        [(self.next_serial, self.next_resource)] = connection.execute(
            "SELECT next_serial, next_resource FROM obdb_meta.state"
        )
        self._unusable_geometries = 0
        self._first_unusable = ""
        self._lacks_language = False
        self._unsent: list[str] = []
        self._sender: ThreadPoolExecutor | None = None
        self._sending: Future[None] | None = None

    @contextmanager
    def in_background(self) -> Iterator[None]:
        """Store new terms from a second thread, so that the caller can go on parsing.

        New terms are buffered until `send`. Call `wait` before any other use of the connection.
        """
        with ThreadPoolExecutor(1) as self._sender:
            try:
                yield
                self.wait()
                self._record()
            finally:
                self._sender = None

    def send(self) -> None:
        if not self._unsent:
            return
        rows, self._unsent = "".join(self._unsent).encode(), []
        self._finish_sending()
        if self._sender:
            self._sending = self._sender.submit(self._store, rows)
        else:
            self._store(rows)
            self._record()

    def wait(self) -> None:
        self.send()
        self._finish_sending()

    def _finish_sending(self) -> None:
        sending, self._sending = self._sending, None
        if sending:
            sending.result()

    def _store(self, rows: bytes) -> None:
        with self._connection.cursor().copy("COPY obdb_data.term FROM STDIN") as copy:
            copy.write(rows)

    def _record(self) -> None:
        self._connection.execute(
            "UPDATE obdb_meta.state SET next_serial = %s, next_resource = %s",
            [self.next_serial, self.next_resource],
        )

    def _take_ids(self, kind: Kind, count: int) -> int:
        """The first of some consecutive new ids. `next_serial` counts the resources too."""
        serial = self.next_serial
        self.next_serial += count
        if kind <= Kind.BLANK:
            serial = self.next_resource
            self.next_resource += count
        return int(kind << CODE_SHIFT | serial)

    def warnings(self) -> list[str]:
        """Warnings about the terms that this write added to the dictionary."""
        found = []
        if self._lacks_language:
            found.append(
                "a literal is an rdf:langString with no language, which RDF does not allow"
            )
        if self._unusable_geometries:
            others = self._unusable_geometries - 1
            more = f" (and {others:,} more such)" if others else ""
            found.append(self._first_unusable + more)
        return found

    def encode(self, quads: Sequence[Quad], *, create: bool) -> Ids:
        """The quads as ids. Without `create`, quads with a term not in the dictionary are
        left out.
        """
        terms = dict.fromkeys(term for quad in quads for term in quad if term is not None)
        ids: dict[Term | None, int] = {None: DEFAULT_GRAPH}
        ids.update(self.ids(terms) if create else find_ids(self._connection, terms))  # type: ignore[arg-type]
        known = (quad for quad in quads if all(term in ids for term in quad))
        return as_quads([(ids[s], ids[g], ids[p], ids[o], 0) for s, p, o, g in known])

    def ids(
        self,
        terms: Iterable[Term],
        *,
        all_new: bool = False,
        place: Place | None = None,
        parts: Mapping[Term, Sequence[int]] = {},
    ) -> dict[Term, int]:
        """The ids of distinct terms, adding any new ones. `all_new` skips the dictionary lookup.

        `parts` has the ids within those triple terms for which the caller knows them.
        """
        terms = list(terms)
        for term in terms:
            if term.kind is Kind.IRI and term.lex.startswith(OBDB):
                check_own_term(term.lex, place)
        ids, triple_terms = self._add(terms, all_new=all_new)
        self.index_triple_terms(triple_terms, parts)
        return ids

    def index_triple_terms(
        self, terms: Mapping[int, Term], known: Mapping[Term, Sequence[int]] = {}
    ) -> None:
        """Record the parts of triple terms, by id. The parts enter the dictionary too."""
        while terms:
            parts = {term: split_triple(term) for term in terms.values() if term not in known}
            ids, inner = self._add([*dict.fromkeys(chain.from_iterable(parts.values()))])
            rows = []
            for term_id, term in terms.items():
                s, p, o = known.get(term) or map(ids.__getitem__, parts[term])
                rows.append(f"{term_id}\t{s}\t{p}\t{o}\n")
            self.wait()
            with self._connection.cursor().copy(f"COPY {TRIPLE_TERMS} FROM STDIN") as copy:
                copy.write("".join(rows))
            terms = inner

    def _add(
        self, terms: Sequence[Term], *, all_new: bool = False
    ) -> tuple[dict[Term, int], dict[int, Term]]:
        """The ids of the terms, and the triple terms among them that are new."""
        ids = {}
        if terms and not all_new:
            self.wait()
            ids = find_ids(self._connection, terms)
        rows, geometries, triple_terms = [], {}, {}
        for term in terms:
            if term in ids:
                continue
            if not (term_id := known_id(term)):
                term_id = self._take_ids(term.kind, 1)
                rows.append(_dictionary_row(term_id, term))
                if term.tag in GEOMETRY_DATATYPES:
                    geometries[term_id] = term
                elif term.tag in NEED_A_LANGUAGE:
                    self._lacks_language = True
                elif term.kind is Kind.TRIPLE:
                    triple_terms[term_id] = term
            ids[term] = term_id
        self._unsent += rows
        if geometries or self._sender is None:
            self.wait()
        if geometries and (unusable := index_geometries(self._connection, geometries)):
            self._unusable_geometries += len(unusable)
            self._first_unusable = self._first_unusable or why_unusable(unusable[0])
        return ids, triple_terms

    def add_texts(self, kind: Kind, tag: str | None, lexes: Sequence[str]) -> Ids:
        """Add many new terms of one kind. None may have a value, a fixed id or text to escape."""
        first = self._take_ids(kind, len(lexes))
        end = f"\t{tag or _COPY_NULL}\t{_COPY_NULL}\t{_COPY_NULL}\n"
        self._unsent += [f"{number}\t{lex}{end}" for number, lex in enumerate(lexes, first)]
        return np.arange(first, first + len(lexes))


def _dictionary_row(term_id: int, term: Term) -> str:
    tag = _COPY_NULL if term.tag is None else _copy_text(term.tag)
    exact = floating = None
    if term.kind not in _VALUELESS:
        exact, floating = exact_value(term), floating_value(term)
    num = _COPY_NULL if exact is None else f"{exact:f}"
    dbl = _COPY_NULL if floating is None else repr(floating)
    return f"{term_id}\t{_copy_text(term.lex)}\t{tag}\t{num}\t{dbl}\n"


def _copy_text(text: str) -> str:
    if text.isascii() and text.isprintable() and "\\" not in text:
        return text
    return _COPY_SPECIAL.sub(lambda match: _COPY_ESCAPES[match[0]], to_stored(text))

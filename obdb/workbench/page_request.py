"""`PageRequest`: what the function behind one of the workbench's routes is given."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from obdb.execution.federation import RemoteAccess
from obdb.execution.read_transaction import ReadTransaction
from obdb.formats.writers.solutions import json_term
from obdb.proofs.asking import read_term
from obdb.rewriter.compiler import Options
from obdb.rewriter.parser.prefixes import STANDARD_PREFIXES, WELL_KNOWN_PREFIXES
from obdb.rewriter.sql.scans.scanner import Scanner
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.errors import UsageError
from obdb.schema.terms.dictionary import find_terms
from obdb.schema.terms.prefixes import read_prefixes
from obdb.schema.terms.term import RESOURCE_KINDS, Kind, Term
from obdb.server.requests import Parameters
from obdb.workbench.querying import Querier, Rows

Json = dict[str, Any]

_ALWAYS_DECLARED = (*STANDARD_PREFIXES, "geo", "geof", "time")


@dataclass
class PageRequest:
    """A request's parameters, and the read transaction in which it is answered."""

    transaction: ReadTransaction
    parameters: Parameters
    options: Options
    base: str
    remote: RemoteAccess
    querier: Querier
    shown: dict[Term, Json] = field(default_factory=dict)  # the nodes that are to get their names
    _ids: dict[Term, int] = field(default_factory=dict)

    @property
    def catalog(self) -> Catalog:
        return self.transaction.catalog

    @cached_property
    def prefixes(self) -> dict[str, str]:
        standard = {name: WELL_KNOWN_PREFIXES[name] for name in _ALWAYS_DECLARED}
        return standard | read_prefixes(self.transaction.connection)

    @cached_property
    def scanner(self) -> Scanner:
        return Scanner(self.transaction.catalog, self.transaction.lookups)

    def text(self, name: str) -> str:
        if (text := self.parameters.one(name)) is None:
            raise UsageError(f"the parameter {name} is missing")
        return text

    def term(self, name: str) -> Term:
        return self.read_term(self.text(name))

    def read_term(self, text: str) -> Term:
        if text.startswith("<") and text.endswith(">") and not text.startswith("<<"):
            return Term(Kind.IRI, text[1:-1])  # a lenient load may have let a malformed one in
        return read_term(text, self.prefixes)

    def id_of(self, term: Term) -> int | None:
        return self.ids([term]).get(term)

    def ids(self, terms: Iterable[Term]) -> dict[Term, int]:
        wanted = list(terms)
        self._ids |= self.transaction.lookups.ids(t for t in wanted if t not in self._ids)
        return {term: self._ids[term] for term in wanted if term in self._ids}

    def terms(self, ids: Iterable[int]) -> dict[int, Term]:
        found = find_terms(self.transaction.connection, ids)
        self._ids |= {term: number for number, term in found.items()}
        return found

    def rows(self, sql: str) -> list[tuple[Any, ...]]:
        self.transaction.deadline.seconds_left()  # raises if there are none
        return self.transaction.connection.execute(sql).fetchall()

    def select(self, sparql: str) -> Rows:
        """Runs a query that the workbench wrote, under the request's threshold."""
        return self.querier.select(sparql, self.options.threshold)

    def count(self, sparql: str) -> Rows:
        return self.querier.count(sparql, self.options.threshold)

    def bare(self) -> "PageRequest":
        """In the same transaction, with no parameters and no threshold."""
        return replace(self, parameters=Parameters(), options=Options())

    def show(self, term: Term) -> Json:
        """The term for the page. A node gets its `name` before the answer is sent."""
        if term.kind not in RESOURCE_KINDS:
            return term_json(term)
        return self.shown.get(term) or self.shown.setdefault(term, term_json(term))


def term_json(term: Term) -> Json:
    """The term as SPARQL's JSON results format writes it."""
    if term.kind is Kind.IRI:
        return {"type": "uri", "value": term.lex}
    return dict(json.loads(json_term(term)))

"""`PageRequest`: what the function behind one of the workbench's routes is given."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from obdb.execution.federation import RemoteAccess
from obdb.execution.read_transaction import ReadTransaction
from obdb.formats.writers.solutions import json_term
from obdb.proofs.asking import read_term
from obdb.rewriter.compiler import Options
from obdb.rewriter.parser.prefixes import STANDARD_PREFIXES, WELL_KNOWN_PREFIXES
from obdb.rewriter.sql.scans.scanner import Scanner
from obdb.schema.errors import UsageError
from obdb.schema.terms.dictionary import find_terms
from obdb.schema.terms.prefixes import read_prefixes
from obdb.schema.terms.term import Kind, Term
from obdb.server.requests import Parameters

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
        return self.transaction.lookups.ids([term]).get(term)

    def rows(self, sql: str) -> list[tuple[Any, ...]]:
        self.transaction.deadline.seconds_left()  # raises if there are none
        return self.transaction.connection.execute(sql).fetchall()

    def terms(self, ids: Iterable[int]) -> dict[int, Term]:
        return find_terms(self.transaction.connection, ids)


def term_json(term: Term | None) -> Json | None:
    """The term as SPARQL's JSON results format writes it."""
    return None if term is None else dict(json.loads(json_term(term)))

"""Pieces of the SPARQL that the workbench writes."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pyoxigraph import Literal, NamedNode

from obdb.formats.writers.ntriples import string_text, term_text
from obdb.schema.errors import UsageError
from obdb.schema.terms.ids import inline_id
from obdb.schema.terms.term import Kind, Term, split_language
from obdb.schema.terms.vocabulary import OBDB

_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|<([^<>\s]*)>')
_LOCAL_NAME = re.compile(r"(?:\w(?:[\w.-]*[\w-])?)?", re.ASCII)


def is_writable(term: Term) -> bool:
    """Whether a query can name the term. A lenient load lets in some that it cannot."""
    try:
        if term.kind is Kind.LANG_STRING:
            Literal("", language=split_language(term.tag or "")[0])
        elif term.kind is Kind.IRI or term.tag:
            NamedNode(term.tag or term.lex)
    except ValueError:
        return False
    return term.kind not in (Kind.BLANK, Kind.TRIPLE)


def written(term: Term) -> str:
    if not is_writable(term):
        raise UsageError(f"a query cannot name {term_text(term)[:200]}")
    # A bare integer reads better, and can be a parameter of a prepared statement.
    return term.lex if term.kind is Kind.INTEGER and inline_id(term) else term_text(term)


def values(variable: str, terms: Iterable[Term]) -> str:
    return f"VALUES {variable} {{ {' '.join(map(written, terms))} }}"


def either(paths: Sequence[str]) -> str:
    return paths[0] if len(paths) == 1 else f"({'|'.join(paths)})"


def asserted(pattern: str) -> str:
    return f"GRAPH <{OBDB}asserted> {{ {pattern} }}"


def matches(expression: str, words: str) -> str:
    return f"FILTER <{OBDB}matches>({expression}, {string_text(words)})"


def query(head: str, lines: Iterable[str], tail: str = "") -> str:
    return "\n".join([f"{head} {{", *(f"  {line}" for line in lines), f"}} {tail}".rstrip()])


def counting(lines: Iterable[str], by: str = "", tail: str = "") -> str:
    """A query for how many `?thing`s match, in all or for each value of a variable."""
    head = " ".join(filter(None, ["SELECT", by, "(COUNT(DISTINCT ?thing) AS ?count)"]))
    return query(head, lines, f"GROUP BY {by} {tail}" if by else "")


def counts_in(rows: Iterable[Sequence[Any]]) -> dict[Term, int]:
    return {value: int(count.lex) for value, count in rows}


def with_prefixes(sparql: str, prefixes: Mapping[str, str]) -> str:
    """The query as a person would write it."""
    longest_first = sorted(prefixes.items(), key=lambda item: -len(item[1]))
    used: dict[str, str] = {}

    def shortened(token: re.Match[str]) -> str:
        for name, namespace in longest_first if token[1] else ():
            if token[1].startswith(namespace) and _LOCAL_NAME.fullmatch(token[1], len(namespace)):
                used[name] = namespace
                return f"{name}:{token[1].removeprefix(namespace)}"
        return token[0]

    text = _TOKEN.sub(shortened, sparql)
    return "".join(f"PREFIX {name}: <{used[name]}>\n" for name in sorted(used)) + text

"""RDF terms, exactly as they were written."""

from enum import IntEnum
from typing import NamedTuple

from obdb.schema.errors import UnsupportedError

XSD = "http://www.w3.org/2001/XMLSchema#"
RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
NEED_A_LANGUAGE = (RDF + "langString", RDF + "dirLangString")


class Kind(IntEnum):
    """What a term is, as far as SPARQL's operators care. The numbers are stored."""

    IRI = 0
    BLANK = 1
    STRING = 2
    LANG_STRING = 3
    INTEGER = 4  # xsd:integer and the types derived from it
    DECIMAL = 5
    FLOAT = 6
    DOUBLE = 7
    BOOLEAN = 8
    DATE_TIME = 9
    DATE = 10
    OTHER = 11  # any other datatype. Of these, only those of `times.py` have values
    ILL_TYPED = 12  # one of the datatypes above, with a lexical form that it does not allow
    TRIPLE = 13


ALL_KINDS = frozenset(Kind)
RESOURCE_KINDS = frozenset({Kind.IRI, Kind.BLANK})
LITERAL_KINDS = ALL_KINDS - RESOURCE_KINDS - {Kind.TRIPLE}
NUMERIC_KINDS = frozenset({Kind.INTEGER, Kind.DECIMAL, Kind.FLOAT, Kind.DOUBLE})

USUAL_DATATYPE = {
    Kind.STRING: XSD + "string",
    Kind.INTEGER: XSD + "integer",
    Kind.DECIMAL: XSD + "decimal",
    Kind.FLOAT: XSD + "float",
    Kind.DOUBLE: XSD + "double",
    Kind.BOOLEAN: XSD + "boolean",
    Kind.DATE_TIME: XSD + "dateTime",
    Kind.DATE: XSD + "date",
}


class Term(NamedTuple):
    """An RDF term. Two terms are the same term exactly when they are equal.

    `lex` is the IRI, the blank node's label, the lexical form, or a triple term's three parts in
    N-Triples. `tag` is the language in lower case (with its direction, as in `ar--rtl`), or the
    datatype where that is not the usual one of the kind.
    """

    kind: Kind
    lex: str
    tag: str | None = None

    @property
    def datatype(self) -> str | None:
        if self.kind is Kind.LANG_STRING:
            return RDF + ("dirLangString" if split_language(self.tag or "")[1] else "langString")
        return self.tag or USUAL_DATATYPE.get(self.kind)


Triple = tuple[Term, Term, Term]
Quad = tuple[Term, Term, Term, Term | None]  # None is the default graph
# A quad with its degree as decimal text, such as "0.8", or None if it has none.
GradedQuad = tuple[Term, Term, Term, Term | None, str | None]


def iri(text: str) -> Term:
    return Term(Kind.IRI, text)


def blank(label: str) -> Term:
    return Term(Kind.BLANK, label)


def split_language(tag: str) -> tuple[str, str]:
    """The language of a tag, and its direction or ""."""
    if len(tag) > len("--ltr") and tag.endswith(("--ltr", "--rtl")):
        return tag[:-5], tag[-3:]
    return tag, ""


def check_part_of_triple(name: str) -> None:
    """Refuse a triple term's subject or predicate with "> " in it: `lex` could not be split."""
    if "> " in name:
        raise UnsupportedError(
            f"the malformed IRI {name[:120]!r} cannot be part of a triple term", hint="Correct it."
        )

"""Telling OBO, OWL's own syntaxes, GAF and HPOA from one another and from RDF."""

import re
from collections.abc import Iterator
from itertools import islice

from pyoxigraph import Quad, RdfFormat

from obdb.formats.readers.decoding import place_after
from obdb.formats.readers.detection import Syntax, is_rdf, syntax_of_ending
from obdb.formats.readers.document import Document
from obdb.formats.readers.ontologies.annotation_files import (
    GAF,
    HPOA,
    AnnotationOptions,
    columns_in,
    read_annotations,
)
from obdb.formats.readers.ontologies.functional import read_functional
from obdb.formats.readers.ontologies.obo import read_obo
from obdb.formats.readers.ontologies.owl_xml import read_owl_xml, starts_as_owl_xml
from obdb.formats.readers.unpacking import Unpacked
from obdb.schema.errors import ParseError, Place

_OBO_COMMENTS = rb"(?:\s|!.*)*+"
_STANZA = rb"\[(?:Term|Typedef|Instance)\]\s*+(?:!.*\s*+)*+[\w-]+:"
_STARTS = {
    Syntax.FUNCTIONAL: re.compile(rb"(?:\s|#.*)*+(?:Prefix\s*\(\s*[^\s:]*:\s*=|Ontology\s*\()"),
    Syntax.GAF: re.compile(rb'(?i)(?:\s|!(?!\s*gaf-v).*)*+"?!\s*gaf-version'),
    Syntax.OBO: re.compile(
        rb"%b(?:format-version\s*:|(?:[\w-]+:\s.*%b)*+%b)" % (_OBO_COMMENTS, _OBO_COMMENTS, _STANZA)
    ),
}
_NOT_READ = {
    re.compile(rb"(?m)((?:\s|#.*)*+)(?:Prefix|Ontology):\s+(?:\w*:\s*<|<[^>]*>\s*$)"): (
        "OWL's Manchester syntax",
        "Save it as Turtle or RDF/XML, with Protégé or with `robot convert`.",
    ),
    re.compile(rb"(\s*+)!\s*gp(?:ad?|i)-version"): ("GPAD or GPI", "Download the GAF file."),
}
_SAMPLE_LINES = 10
_READERS = {
    Syntax.OBO: read_obo,
    Syntax.FUNCTIONAL: read_functional,
    Syntax.OWL_XML: read_owl_xml,
}


def detect_syntax(head: bytes, file: Unpacked, stated: RdfFormat | bool) -> Syntax | None:
    """The syntax of a file with these first bytes, or None for RDF, a table and any JSON.

    `stated` is the RDF format that the user named, or whether that was a table's.
    """
    for start, (title, hint) in _NOT_READ.items():
        if match := start.match(head):
            place = place_after(Place(file.name), match[1].decode())
            raise ParseError(f"this is {title}, which obdb does not read", place=place, hint=hint)
    syntax = next((syntax for syntax, start in _STARTS.items() if start.match(head)), None)
    if syntax is None and b"Ontology" in head and starts_as_owl_xml(head):
        syntax = Syntax.OWL_XML
    # Users and web servers call any .owl file RDF/XML.
    if syntax and stated and stated != RdfFormat.RDF_XML:
        raise ParseError(
            f"this is {syntax.title}, and not the format that was named",
            place=Place(file.name, 1),
            hint=f"Pass --format {syntax.names[0]}, or leave the format out.",
        )
    return syntax if syntax or stated else _likely_syntax(head, file.inner_name)


def _likely_syntax(head: bytes, name: str) -> Syntax | None:
    """The syntax of a file that does not say its own, by its rows or else by its ending."""
    lines = (line for line in head.splitlines() if line.strip() and not line.startswith(b"!"))
    columns = columns_in([line.decode() for line in islice(lines, _SAMPLE_LINES)])
    syntax = syntax_of_ending(name)
    if columns:
        syntax = Syntax.GAF if columns is GAF else Syntax.HPOA
    return None if syntax in (None, Syntax.OBO_GRAPHS) or is_rdf(head) else syntax


def read_syntax(
    syntax: Syntax, document: Document, options: AnnotationOptions
) -> Iterator[list[Quad]]:
    if syntax in _READERS:
        return _READERS[syntax](document)
    return read_annotations(document, GAF if syntax is Syntax.GAF else HPOA, options)

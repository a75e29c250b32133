"""Detecting a document's format from the user's option, the file name and the content."""

import math
import re
from collections import deque
from enum import Enum
from itertools import islice
from pathlib import PurePath

from pyoxigraph import DefaultGraph, RdfFormat, parse

from obdb.formats.readers.lines import read_line
from obdb.formats.readers.table_layout import SAMPLE_LINES, looks_like_table
from obdb.formats.readers.turtle_bounds import is_within_bounds
from obdb.schema.errors import UsageError


class Syntax(Enum):
    """The formats that are not RDF and have a mapping to it: a title, and the names for each."""

    OBO = "the OBO flat file format", "obo text/obo"
    OBO_GRAPHS = "OBO Graph JSON", "obographs obograph obojson"
    FUNCTIONAL = "OWL's functional syntax", "ofn functional text/owl-functional"
    OWL_XML = "OWL/XML", "owx owlxml application/owl+xml"
    GAF = "GAF", "gaf"
    HPOA = "HPOA", "hpoa"

    def __init__(self, title: str, names: str) -> None:
        self.title, self.names = title, names.split()


_NAMES = {
    RdfFormat.TURTLE: "turtle ttl n3 text/turtle application/x-turtle application/turtle text/n3",
    RdfFormat.N_TRIPLES: "ntriples nt nt11 application/n-triples text/plain",
    RdfFormat.N_QUADS: "nquads nq application/n-quads text/x-nquads",
    RdfFormat.TRIG: "trig application/trig application/x-trig",
    RdfFormat.RDF_XML: "rdfxml rdf rdfs owl xml application/rdf+xml application/xml text/xml",
    RdfFormat.JSON_LD: "jsonld json application/ld+json application/json",
}
# pyoxigraph has no GeoJSON format. GeoJSON counts as JSON-LD until `json_files` tells them apart.
_GEOJSON_NAMES = ("geojson", "application/geo+json", "application/vnd.geo+json")
_JSON_LD_NAMES = ("jsonld", "application/ld+json")
_TABLE_NAMES = ("tsv", "csv", "text/tab-separated-values", "text/csv")
COMPRESSED_ENDINGS = frozenset({".gz", ".bz2", ".xz", ".zip"})
LINE_FORMATS = (RdfFormat.N_TRIPLES, RdfFormat.N_QUADS)

_XML = re.compile(
    rb"""\s*<(\?xml[\s-]|!--|!doctype\s|html>|rdf:RDF\b|[\w.:-]+\s+[\w.:-]+\s*=)""", re.I
)
_JSON = re.compile(rb"""\s*(\{\s*["']|\[\s*\{|(\{\s*\}|\[\s*\])\s*$)""")
_TURTLE = re.compile(rb"(?im)^[ \t]*@?(prefix|base)\s|[;{][ \t\r]*\n[ \t]+[<a]")
_UNCLOSED_IRI = re.compile(rb"(?m)^(?:<[^<>\n]*+> ){0,2}<[^<>\s]++ <")
_ABSOLUTE_SUBJECT = re.compile(rb"(?:\s|#[^\n]*)*+(<[A-Za-z][\w+.-]*:|_:)")


def _simplified(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())


_FORMATS = {_simplified(name): form for form, names in _NAMES.items() for name in names.split()}
_FORMATS |= {_simplified(name): RdfFormat.JSON_LD for name in _GEOJSON_NAMES}
_SYNTAXES = {_simplified(name): syntax for syntax in Syntax for name in syntax.names}


def named_format(name: str) -> RdfFormat:
    """The format with this name, ending or media type."""
    if form := _FORMATS.get(_simplified(name.partition(";")[0])) or format_of_ending(name):
        return form
    others = [*(syntax.names[0] for syntax in Syntax), _GEOJSON_NAMES[0], *_TABLE_NAMES[:2]]
    choices = ", ".join([*map(option_for, _NAMES), *others])
    raise UsageError(f"{name!r} is not a known RDF format", hint=f"Choose one of {choices}.")


def named_syntax(name: str) -> Syntax | None:
    """The syntax with this name, ending or media type, if any."""
    return _SYNTAXES.get(_simplified(name.partition(";")[0])) or syntax_of_ending(name)


def syntax_of_ending(name: str) -> Syntax | None:
    return _SYNTAXES.get(_simplified(ending_of(name)))


def names_geojson(name: str) -> bool | None:
    """Whether a format's name, ending or media type means GeoJSON or JSON-LD; None if neither."""
    given = {_simplified(name.partition(";")[0]), _simplified(ending_of(name))}
    for is_geojson, names in ((True, _GEOJSON_NAMES), (False, _JSON_LD_NAMES)):
        if not given.isdisjoint(map(_simplified, names)):
            return is_geojson
    return None


def names_table(name: str) -> bool:
    """Whether a format's name, ending or media type means TSV or CSV. The content tells which."""
    given = {_simplified(name.partition(";")[0]), _simplified(ending_of(name))}
    return not given.isdisjoint(map(_simplified, _TABLE_NAMES))


def is_table(head: bytes, name: str) -> bool:
    """Whether a document with this name and these first bytes is TSV or CSV, and not RDF."""
    if format_of_ending(name) or _XML.match(head) or _JSON.match(head):
        return False
    lines = head.splitlines()[:SAMPLE_LINES]
    if not (names_table(ending_of(name)) or looks_like_table([each.decode() for each in lines])):
        return False
    return not is_rdf(head)


def is_rdf(head: bytes) -> bool:
    """Whether these first bytes are XML or JSON, or start with triples."""
    if _XML.match(head) or _JSON.match(head):
        return True
    start = b"\n".join(head.splitlines()[:SAMPLE_LINES])
    forms = (RdfFormat.TRIG, RdfFormat.N_QUADS) if is_within_bounds(start) else ()
    return any(_has_triple(start, form) for form in forms)


def _has_triple(text: bytes, form: RdfFormat) -> bool:
    """Whether the text starts as RDF. It parses two triples, since a row of IRIs can pass
    for one.
    """
    try:
        return bool(list(islice(parse(text, form, base_iri="file:///", lenient=True), 2)))
    except SyntaxError:
        return False


def option_for(form: RdfFormat) -> str:
    return _NAMES[form].split()[0]


def ending_of(name: str) -> str:
    """The ending in lower case, past those of compression: `.ttl` for `A.TTL.gz`."""
    endings = [ending.lower() for ending in PurePath("_" + PurePath(name).name).suffixes]
    return next((ending for ending in reversed(endings) if ending not in COMPRESSED_ENDINGS), "")


def format_of_ending(name: str) -> RdfFormat | None:
    return _FORMATS.get(_simplified(ending_of(name)))


def detect_format(
    head: bytes, is_whole: bool, claimed: RdfFormat | None, *, lenient: bool = False
) -> RdfFormat:
    """Detect the format from the first bytes. `claimed`, from the file's ending, only
    breaks ties.
    """
    if _XML.match(head):
        return RdfFormat.RDF_XML
    if _JSON.match(head):
        return RdfFormat.JSON_LD
    by_lines = _line_format(head, claimed) if lenient else None
    if by_lines and _UNCLOSED_IRI.search(head):
        return by_lines  # as lenient Turtle, it would pass for one odd IRI
    if not is_within_bounds(head):
        return by_lines or RdfFormat.TRIG  # its reader will report the limit
    if not is_whole:
        head = head[: head.rfind(b"\n") + 1] or head
    candidates = [RdfFormat.TRIG]  # which reads Turtle too
    if _ABSOLUTE_SUBJECT.match(head):
        # After thousands of plain triples, a quad is likelier than a prefix.
        candidates.insert(1 if is_whole else 0, RdfFormat.N_QUADS)
    if claimed not in (None, RdfFormat.RDF_XML, RdfFormat.JSON_LD):
        candidates.insert(0, claimed)
    best, farthest = candidates[0], 0.0
    for candidate in candidates:
        line = _line_of_first_error(head, candidate)
        if line > farthest:
            best, farthest = candidate, line
        if line == math.inf:
            return best
    if by_lines:
        return by_lines
    # If Turtle fails on the first line and the ending says JSON, the JSON error helps more.
    return claimed if claimed == RdfFormat.JSON_LD and farthest < 2 else best


def _line_format(head: bytes, claimed: RdfFormat | None) -> RdfFormat | None:
    """N-Triples or N-Quads, if a text with mistakes is that by its ending or by half its lines."""
    if claimed not in (None, *LINE_FORMATS) or _TURTLE.search(head):
        return None
    lines = [line for line in head.splitlines()[:SAMPLE_LINES] if line.strip()[:1] not in b"#"]
    quads = [read_line(line.decode(), with_graph=True) for line in lines]
    graphs = [quad.graph_name for quad in quads if quad]
    if claimed and 2 * graphs.count(DefaultGraph()) >= len(graphs):
        return claimed
    return RdfFormat.N_QUADS if claimed or 2 * len(graphs) >= len(lines) else None


def _line_of_first_error(head: bytes, form: RdfFormat) -> float:
    try:
        deque(parse(head, form, base_iri="file:///", lenient=True), maxlen=0)
    except SyntaxError as error:
        # Running out of text, as within a long string, ranks above a mistake on the same line.
        return (error.lineno or 1) + (0.5 if "Unexpected end of file" in error.msg else 0.0)
    return math.inf

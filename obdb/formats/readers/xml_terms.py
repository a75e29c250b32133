"""The terms that the names, attributes and text of RDF/XML stand for."""

import re
from functools import lru_cache
from typing import NamedTuple

from pyoxigraph import BlankNode, Literal, NamedNode

from obdb.formats.readers.checked_terms import CheckedTerms
from obdb.formats.readers.explaining import shortened
from obdb.formats.readers.unchecked import DIRECTIONS, ITS, blank_node
from obdb.formats.readers.xml_parser import XML, XmlParser, split_name
from obdb.schema.limits import PREFIX_BYTES
from obdb.schema.terms.term import RDF

_OF_SCOPE = {(XML, "base"), (XML, "lang"), (RDF, "version"), (ITS, "dir")}
_OF_SYNTAX = (
    "ID",
    "about",
    "nodeID",
    "resource",
    "datatype",
    "parseType",
    "annotation",
    "annotationNodeID",
)
_UNQUALIFIED = ("ID", "about", "resource", "parseType", "type")  # as RDF of 1999 wrote them
_WITHDRAWN = ("aboutEach", "aboutEachPrefix", "bagID")
_RESERVED = {RDF + name for name in ("RDF", *_OF_SYNTAX, *_WITHDRAWN)}
_START = (
    "A-Z_a-z\xc0-\xd6\xd8-\xf6\xf8-\u02ff\u0370-\u037d\u037f-\u1fff\u200c\u200d\u2070-\u218f"
    "\u2c00-\u2fef\u3001-\ud7ff\uf900-\ufdcf\ufdf0-\ufffd\U00010000-\U000effff"
)
_XML_NAME = re.compile(f"[{_START}][{_START}0-9.\xb7\u0300-\u036f\u203f\u2040-]*")
_REMEMBERED = 2048


class Scope(NamedTuple):
    """What an element inherits from those around it."""

    base: str | None
    lang: str = ""
    dir: str = ""
    version: str = ""


class XmlTerms(CheckedTerms):
    def __init__(self, parser: XmlParser, *, lenient: bool) -> None:
        super().__init__(parser.place, lenient=lenient)
        self._parser = parser
        self._ids: set[NamedNode] = set()
        self._longest_prefix = PREFIX_BYTES.value
        self.node_type = lru_cache(_REMEMBERED)(lambda name: self._named(name, "a node", "li"))
        self.property = lru_cache(_REMEMBERED)(
            lambda name: self._named(name, "a property", "Description")
        )
        self.attribute = lru_cache(_REMEMBERED)(self._attribute)
        self.narrowed = lru_cache(256)(self._narrowed)
        self.datatype = lru_cache(16)(self.iri)

    def _named(self, name: str, role: str, *unfit: str) -> NamedNode:
        namespace, local, _ = split_name(name)
        if not namespace:
            self._parser.refuse(
                f"the name {shortened(local, 120)} has no namespace, which RDF/XML needs",
                "Give it a prefix. If this is some other XML, convert it to RDF first.",
            )
        if namespace + local in _RESERVED or (namespace == RDF and local in unfit):
            self._parser.refuse(f"rdf:{local} cannot name {role}", "Correct or remove it.")
        return self.absolute(namespace + local)

    def _attribute(self, name: str) -> str | NamedNode:
        """Classify an attribute: its property, its local name if it is syntax, or "" to
        ignore it.
        """
        namespace, local, prefix = split_name(name)
        if not namespace and local in _UNQUALIFIED:
            namespace = RDF
        if (namespace, local) in _OF_SCOPE or (namespace == RDF and local in _OF_SYNTAX):
            return local
        if (prefix or local).lower().startswith("xml") and namespace != RDF:
            return ""
        if (namespace, local) == (ITS, "version"):
            return ""
        if (namespace, local) == (RDF, "type"):
            return NamedNode(RDF + local)
        return self._named(name, "an attribute", "li", "Description")

    def _narrowed(self, scope: Scope, key: str, value: str) -> Scope:
        if key == "base":
            value = self.iri(value, scope.base).value
        if key in ("base", "lang") and len(value) > self._longest_prefix:  # terms repeat both
            raise PREFIX_BYTES.refusal(f"this xml:{key}", place=self._parser.place())
        scope = scope._replace(**{key: value})
        if key == "lang":
            self.string("", scope)  # so that a bad tag is refused in its own place
        return scope

    def id(self, name: str, base: str | None) -> NamedNode:
        node = self.iri("#" + self._xml_name(name), base)
        if node in self._ids and not self._lenient:
            self._parser.refuse(
                f"the rdf:ID {shortened(name, 120)} is used twice",
                'Write rdf:about="#name" to say more about the same resource.',
            )
        self._ids.add(node)
        return node

    def blank(self, label: str) -> BlankNode:
        self.longest_name = max(self.longest_name, len(label))
        return blank_node(self._xml_name(label))

    def _xml_name(self, text: str) -> str:
        if not (self._lenient or _XML_NAME.fullmatch(text)):
            self._parser.refuse(
                f"'{shortened(text, 120)}' is not an XML name, as an rdf:ID or rdf:nodeID must be",
                "Start it with a letter, and leave out spaces, colons and slashes.",
            )
        return text

    def string(self, text: str, scope: Scope) -> Literal:
        if not scope.lang:
            return Literal(text)
        direction = scope.dir if scope.version else ""
        if direction and direction not in DIRECTIONS:
            self._parser.refuse(f"its:dir is {shortened(direction, 60)}", "Write ltr or rtl.")
        return self.tagged(text, scope.lang, direction)

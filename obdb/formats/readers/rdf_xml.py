"""Reading RDF/XML 1.1 and 1.2 from the events of an XML parser.

pyoxigraph's reader has only a part of XML, and misreads CDATA, comments and DTDs.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import starmap
from typing import Any, NoReturn

from pyoxigraph import BlankNode, Literal, NamedNode, Quad, Triple

from obdb.formats.readers.document import DEGREE_NODE, Document
from obdb.formats.readers.explaining import shortened
from obdb.formats.readers.ontologies.owl_xml import is_owl_xml_root
from obdb.formats.readers.sizes import step_for
from obdb.formats.readers.xml_literals import CanonicalXml
from obdb.formats.readers.xml_parser import XmlParser, split_name
from obdb.formats.readers.xml_terms import Scope, XmlTerms
from obdb.schema.errors import ParseError
from obdb.schema.limits import DATA_NESTING, LITERAL_BYTES, PREFIX_BYTES, TERM_NESTING
from obdb.schema.terms.term import RDF

_TYPE, _DESCRIPTION, _LI, _FIRST, _REST, _NIL = (
    NamedNode(RDF + name) for name in ("type", "Description", "li", "first", "rest", "nil")
)
_XML_LITERAL, _STATEMENT, _REIFIES = (
    NamedNode(RDF + name) for name in ("XMLLiteral", "Statement", "reifies")
)
_PARTS = [NamedNode(RDF + name) for name in ("subject", "predicate", "object")]
_MOST_PARTS = 10_000
_MOST_PREFIXES = 1000
_SPACE = " \t\r\n"
_SCOPE_KEYS = frozenset(Scope._fields)
_NODE_KEYS = frozenset({"about", "ID", "nodeID"})
_REIFIER_KEYS = frozenset({"ID", "annotation", "annotationNodeID"})
_UNVERSIONED = 'rdf:parseType="Triple" counts only under rdf:version="1.2"'
_ONE_VALUE = "A property has one value: text, one node element, or what its attributes give."

# The kinds of content that an element can hold.
_NODES, _PROPERTIES, _VALUE, _NOTHING, _MEMBERS, _TRIPLE, _MARKUP, _IGNORED = range(8)

Statement = tuple[Any, Any, Any]
Properties = list[tuple[NamedNode, str]]


@dataclass(slots=True)
class _Element:
    holds: int
    scope: Scope
    node: Any = None  # the subject of its children, or the last cell of its list
    predicate: NamedNode | None = None  # this and the next two are set for a property element
    subject: Any = None
    syntax: dict[str, str] | None = None
    items: int = 0  # how many rdf:li children it has had


def read_rdf_xml(document: Document) -> Iterator[list[Quad]]:
    return _Reader(document).steps()


class _Reader:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._parser = XmlParser(document.name, self._root)
        self._terms = XmlTerms(self._parser, lenient=document.lenient)
        self._open = [_Element(_NODES, Scope(document.base))]
        self._deepest = DATA_NESTING.value
        self._text: list[str] = []  # since the last tag
        self._markup = CanonicalXml(self._text)
        # Tuples share their terms, whereas each Quad would copy a long subject.
        self._asserted: list[Statement] = []
        self._statements = self._asserted
        self._outer_statements: list[list[Statement]] = []  # while triple terms are open
        self._ignored_terms = 0
        self._parser.events.StartNamespaceDeclHandler = self._namespace

    def steps(self) -> Iterator[list[Quad]]:
        asserted = self._asserted
        for _ in self._parser.parse(self._document.chunks):
            if self._text:
                self._check_unfinished_text()
            step = step_for(self._terms.longest_name)
            for start in range(0, len(asserted), step):
                yield list(starmap(Quad, asserted[start : start + step]))
            asserted.clear()
        if self._ignored_terms:
            self._document.warn(f"{_UNVERSIONED}, so left out {self._ignored_terms:,}")

    def _check_unfinished_text(self) -> None:
        text = self._text
        if len(text) > _MOST_PARTS:
            text[:] = ["".join(text)]
        LITERAL_BYTES.check(sum(map(len, text)), "this text", place=self._parser.place())

    def _namespace(self, prefix: str | None, iri: str | None) -> None:
        if len(iri or "") > PREFIX_BYTES.value:
            raise PREFIX_BYTES.refusal("the IRI of this namespace", place=self._parser.place())
        if iri and len(self._open) <= 2 and len(self._document.prefixes) < _MOST_PREFIXES:
            self._document.prefixes.setdefault(prefix or "", iri)

    def _root(self, name: str, attributes: dict[str, str]) -> None:
        namespace, local, _ = split_name(name)
        if is_owl_xml_root(name, attributes):
            self._parser.refuse("this is OWL/XML, not RDF/XML", "Pass --format owx.")
        if local.lower() == "html":
            hint = "Download the raw file that it shows."
            self._parser.refuse("this is a web page, not RDF", hint)
        self._listen_for_rdf()
        if namespace + local == RDF + "RDF":
            qualified = {key: value for key, value in attributes.items() if split_name(key)[0]}
            scope, _, _ = self._split_attributes(qualified, self._open[0].scope)
            self._open.append(_Element(_NODES, scope))
        else:
            self._start(name, attributes)

    def _listen_for_rdf(self) -> None:
        events = self._parser.events
        events.StartElementHandler, events.EndElementHandler = self._start, self._end
        events.CharacterDataHandler = self._text.append
        events.CommentHandler = events.ProcessingInstructionHandler = None

    def _listen_for_markup(self) -> None:
        events, markup = self._parser.events, self._markup
        events.StartElementHandler, events.EndElementHandler = self._start_markup, self._end_markup
        events.CharacterDataHandler = markup.text
        events.CommentHandler = markup.comment
        events.ProcessingInstructionHandler = markup.instruction

    def _start_markup(self, name: str, attributes: dict[str, str]) -> None:
        if len(self._open) + self._markup.depth > self._deepest:
            self._refuse_nesting()
        self._markup.start(name, attributes)

    def _end_markup(self, name: str) -> None:
        if self._markup.depth:
            self._markup.end(name)
        else:
            self._listen_for_rdf()
            self._end(name)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if self._text:
            self._skip_space()
        if len(self._open) > self._deepest:
            self._refuse_nesting()
        parent = self._open[-1]
        if parent.holds == _PROPERTIES:
            self._start_property(parent, name, attributes)
        else:
            self._start_node(parent, name, attributes)

    def _split_attributes(
        self, attributes: dict[str, str], scope: Scope
    ) -> tuple[Scope, dict[str, str], Properties]:
        """Split attributes into the element's scope, RDF syntax attributes and properties."""
        syntax, properties = {}, []
        for name, value in attributes.items():
            key = self._terms.attribute(name)
            if not isinstance(key, str):
                properties.append((key, value))
            elif key in _SCOPE_KEYS:
                scope = self._terms.narrowed(scope, key, value)
            elif key:
                syntax[key] = value
        return scope, syntax, properties

    def _start_node(self, parent: _Element, name: str, attributes: dict[str, str]) -> None:
        terms = self._terms
        kind = terms.node_type(name)
        scope, syntax, properties = self._split_attributes(attributes, parent.scope)
        node: NamedNode | BlankNode
        if not syntax:
            node = BlankNode()
        elif len(syntax) > 1 or not _NODE_KEYS.issuperset(syntax):
            hint = "A node element has at most one of rdf:about, rdf:ID and rdf:nodeID."
            self._refuse_attributes(syntax, hint)
        elif "about" in syntax:
            node = terms.iri(syntax["about"], scope.base)
        elif "ID" in syntax:
            node = terms.id(syntax["ID"], scope.base)
        else:
            node = terms.blank(syntax["nodeID"])
        if parent.holds == _VALUE:
            parent.holds = _NOTHING
            self._emit(parent, node)
        elif parent.holds == _MEMBERS:
            cell = BlankNode()
            self._extend_list(parent, cell)
            self._statements.append((cell, _FIRST, node))
        elif parent.holds == _NOTHING:
            self._parser.refuse("this property has a value already", _ONE_VALUE)
        if kind != _DESCRIPTION:
            self._statements.append((node, _TYPE, kind))
        if properties:
            self._describe(node, properties, scope)
        self._open.append(_Element(_PROPERTIES, scope, node))

    def _start_property(self, parent: _Element, name: str, attributes: dict[str, str]) -> None:
        predicate = self._terms.property(name)
        if predicate == _LI:
            parent.items += 1
            predicate = NamedNode(f"{RDF}_{parent.items}")
        element = _Element(_VALUE, parent.scope, None, predicate, parent.node)
        self._open.append(element)
        if not attributes:
            return
        scope, syntax, properties = self._split_attributes(attributes, parent.scope)
        element.scope, element.syntax = scope, syntax
        node: NamedNode | BlankNode
        if "about" in syntax or (
            len(syntax) > 1 and len(syntax.keys() & {"resource", "nodeID", "parseType"}) > 1
        ):
            hint = "A property has at most one of rdf:resource, rdf:nodeID and rdf:parseType."
            self._refuse_attributes(syntax, hint)
        if "resource" in syntax:
            node = self._terms.iri(syntax["resource"], scope.base)
        elif "nodeID" in syntax:
            node = self._terms.blank(syntax["nodeID"])
        elif "parseType" in syntax:
            if properties:
                self._parser.refuse("rdf:parseType cannot go with property attributes", _ONE_VALUE)
            self._start_parse_type(element, syntax["parseType"])
            return
        elif properties:
            node = BlankNode()
        else:
            return
        element.holds = _NOTHING
        self._emit(element, node)
        if properties:
            self._describe(node, properties, scope)

    def _start_parse_type(self, element: _Element, parse_type: str) -> None:
        if parse_type == "Resource":
            element.holds, element.node = _PROPERTIES, BlankNode()
            self._emit(element, element.node)
        elif parse_type == "Collection":
            element.holds = _MEMBERS
        elif parse_type == "Triple" and element.scope.version:
            element.holds = _TRIPLE
            self._outer_statements.append(self._statements)
            self._statements = []
            what = "the nesting of triple terms"
            TERM_NESTING.check(len(self._outer_statements), what, place=self._parser.place())
        else:
            element.holds = _IGNORED if parse_type == "Triple" else _MARKUP
            self._listen_for_markup()

    def _end(self, _: str) -> None:
        element = self._open.pop()
        holds = element.holds
        if holds == _VALUE:
            text, syntax = self._take_text(), element.syntax
            if syntax and "datatype" in syntax:
                datatype = self._terms.datatype(syntax["datatype"], element.scope.base)
                self._emit(element, Literal(text, datatype=datatype))
            else:
                self._emit(element, self._terms.string(text, element.scope))
        elif holds == _MARKUP:
            self._emit(element, Literal(self._take_text(), datatype=_XML_LITERAL))
        elif holds == _IGNORED:
            self._take_text()
            self._ignored_terms += 1
            self._document.note_loss(_UNVERSIONED, self._parser.place(), "Add that to rdf:RDF.")
        elif self._text:
            self._skip_space()
        if holds == _MEMBERS:
            self._extend_list(element, _NIL)
        elif holds == _TRIPLE:
            inner, self._statements = self._statements, self._outer_statements.pop()
            if len(inner) != 1:
                cause = f'rdf:parseType="Triple" holds {len(inner):,} triples'
                self._parser.refuse(cause, "Put one node with one property in it.")
            self._emit(element, Triple(*inner[0]))

    def _extend_list(self, element: _Element, cell: NamedNode | BlankNode) -> None:
        if element.node is None:
            self._emit(element, cell)
        else:
            self._statements.append((element.node, _REST, cell))
        element.node = cell

    def _describe(self, node: NamedNode | BlankNode, properties: Properties, scope: Scope) -> None:
        terms = self._terms
        for predicate, text in properties:
            terms.check_length(text)
            value = terms.iri(text, scope.base) if predicate == _TYPE else terms.string(text, scope)
            self._emit(_Element(_NOTHING, scope, None, predicate, node), value)

    def _emit(self, element: _Element, value: object) -> None:
        """Emit the triple of a property element, and those of its reifiers."""
        statement: Statement = element.subject, element.predicate, value
        self._statements.append(statement)
        if element.predicate == DEGREE_NODE and self._statements is self._asserted:
            self._document.grades.lines.append(self._parser.events.CurrentLineNumber)
        syntax = element.syntax
        if not syntax or _REIFIER_KEYS.isdisjoint(syntax):
            return
        terms, base, add = self._terms, element.scope.base, self._statements.append
        if "ID" in syntax:
            node = terms.id(syntax["ID"], base)
            add((node, _TYPE, _STATEMENT))
            self._statements += ((node, *pair) for pair in zip(_PARTS, statement, strict=True))
        if "annotation" in syntax:
            add((terms.iri(syntax["annotation"], base), _REIFIES, Triple(*statement)))
        if "annotationNodeID" in syntax:
            add((terms.blank(syntax["annotationNodeID"]), _REIFIES, Triple(*statement)))

    def _take_text(self) -> str:
        text = "".join(self._text)
        self._text.clear()
        self._terms.check_length(text)
        return text

    def _skip_space(self) -> None:
        text = "".join(self._text).lstrip(_SPACE)
        self._text.clear()
        if text:
            place = self._parser.place()
            raise ParseError(
                f"the text '{shortened(text.rstrip(), 120)}' is not the value of a property",
                place=replace(place, line=(place.line or 1) - text.count("\n"), column=None),
                hint=f'{_ONE_VALUE} For text with markup, add rdf:parseType="Literal".',
            )

    def _refuse_attributes(self, syntax: dict[str, str], hint: str) -> NoReturn:
        names = " with ".join(f"rdf:{key}" for key in syntax)
        self._parser.refuse(f"this element cannot have {names}", hint)

    def _refuse_nesting(self) -> NoReturn:
        raise DATA_NESTING.refusal("the nesting of elements", place=self._parser.place())

"""Reading OWL/XML, whose elements are the constructs of the functional syntax."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from pyoxigraph import Literal, NamedNode, Quad

from obdb.formats.readers.checked_terms import SCHEME
from obdb.formats.readers.document import Document
from obdb.formats.readers.ontologies.axiom_terms import AxiomTerms
from obdb.formats.readers.ontologies.obo_ids import URL
from obdb.formats.readers.ontologies.owl_names import OwlNames
from obdb.formats.readers.ontologies.rdf_mapping import RdfMapping, term
from obdb.formats.readers.ontologies.signatures import ENTITIES
from obdb.formats.readers.unchecked import blank_node
from obdb.formats.readers.xml_parser import XML, XmlParser, split_name
from obdb.schema.errors import Error, Place
from obdb.schema.limits import LITERAL_BYTES, PREFIX_BYTES
from obdb.schema.terms.term import RDF
from obdb.schema.terms.vocabulary import OWL

_WITH_TEXT = ("Literal", "IRI", "AbbreviatedIRI", "Import")
_NOT_CONSTRUCTS = (*_WITH_TEXT, "AnonymousIndividual", "Prefix", "FacetRestriction")
_WITH_IRI = (*ENTITIES, "Variable", "BuiltInAtom")
_UNTYPED = (term("rdf:PlainLiteral").value, term("rdf:langString").value, None)
_MOST_PARTS = 10_000


@dataclass(slots=True)
class _Element:
    name: str
    base: str | None
    language: str = ""
    attributes: dict[str, str] = field(default_factory=dict)
    arguments: list[Any] = field(default_factory=list)
    line: int = 0


class _RootFound(Exception):
    pass


def is_owl_xml_root(name: str, attributes: dict[str, str]) -> bool:
    """RDF/XML can have the same root, but then with rdf:about or the like."""
    namespace, local, _ = split_name(name)
    return namespace + local == OWL + "Ontology" and not any(RDF in key for key in attributes)


def starts_as_owl_xml(head: bytes) -> bool:
    found = []

    def note_root(name: str, attributes: dict[str, str]) -> None:
        found.append(is_owl_xml_root(name, attributes))
        raise _RootFound

    with suppress(_RootFound, Error):  # the reader reports a mistake
        for _ in XmlParser("", note_root).parse(iter([head])):
            pass
    return any(found)


def read_owl_xml(document: Document) -> Iterator[list[Quad]]:
    return _Reader(document).steps()


class _Reader:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._parser = XmlParser(document.name, self._root)
        self._terms = AxiomTerms(self._place, lenient=document.lenient)
        self._names = OwlNames(self._terms, document.prefixes)
        self._mapping = RdfMapping(self._terms)
        self._open = [_Element("", document.base)]
        self._closing: _Element | None = None
        self._text: list[str] = []  # since the last tag
        self._ontology: Any = None
        self._own_iri: str | None = None

    def steps(self) -> Iterator[list[Quad]]:
        for _ in self._parser.parse(self._document.chunks):
            if len(self._text) > _MOST_PARTS:
                self._text[:] = ["".join(self._text)]
            LITERAL_BYTES.check(sum(map(len, self._text)), "this text", place=self._place())
            yield from self._mapping.steps()

    def _place(self) -> Place:
        if self._closing:
            return Place(self._document.name, self._closing.line)
        return self._parser.place()

    def _root(self, name: str, attributes: dict[str, str]) -> None:
        if not is_owl_xml_root(name, attributes):
            hint = "Leave out --format, so that the content decides."
            self._terms.refuse("this is not OWL/XML, whose first element is Ontology", hint)
        events = self._parser.events
        events.StartElementHandler, events.EndElementHandler = self._start, self._end
        events.CharacterDataHandler = self._text.append
        root = self._entered("Ontology", attributes)
        iri, version = (
            self._terms.iri(attributes[key].strip(), root.base) if key in attributes else None
            for key in ("ontologyIRI", "versionIRI")
        )
        self._own_iri = iri.value if iri else None
        self._ontology = self._mapping.ontology(iri, version)

    def _entered(self, name: str, attributes: dict[str, str]) -> _Element:
        parent, line = self._open[-1], self._parser.events.CurrentLineNumber
        element = _Element(name, parent.base, parent.language, attributes, line=line)
        for key, value in attributes.items():
            namespace, local, _ = split_name(key)
            if namespace == XML and local in ("base", "lang"):
                PREFIX_BYTES.check(len(value), f"this xml:{local}", place=self._place())
                if local == "base":
                    element.base = self._terms.iri(value, parent.base).value
                else:
                    element.language = value
        self._open.append(element)
        return element

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if self._text:
            self._skip_space()
        namespace, local, _ = split_name(name)
        if namespace != OWL:
            hint = "If this is RDF/XML, put it inside rdf:RDF."
            self._terms.refuse(f"the element {namespace}{local} is not one of OWL/XML", hint)
        if local not in _NOT_CONSTRUCTS:
            self._mapping.check_name(local)
        self._names.check_depth(len(self._open) - 1)
        self._terms.hold(len(local))
        element = self._entered(local, attributes)
        if local in _WITH_IRI:
            element.arguments.append(self._named_by(element))
        elif local.endswith("Cardinality"):
            number = self._attribute(element, "cardinality").strip().removeprefix("+")
            element.arguments.append(self._mapping.number(number))
        elif local == "FacetRestriction":
            element.arguments.append(self._iri(self._attribute(element, "facet"), element))

    def _end(self, _: str) -> None:
        if self._text and self._open[-1].name not in _WITH_TEXT:
            self._skip_space()
        element = self._closing = self._open.pop()
        name, depth = element.name, len(self._open) - 1
        if depth == 1 and name == "Prefix":
            namespace = self._terms.iri(self._attribute(element, "IRI").strip(), element.base)
            self._names.declare(self._attribute(element, "name"), namespace.value)
        elif depth == 1 and (name == "Import" or name not in _NOT_CONSTRUCTS):
            self._mapping.add_to_ontology(self._ontology, name, self._value_of(element))
        elif depth == 1 or name == "Prefix":
            self._terms.refuse(f"{name} cannot stand here", "Move or remove it.")
        elif name == "FacetRestriction":
            self._open[-1].arguments += element.arguments
        elif depth:
            self._open[-1].arguments.append(self._value_of(element))
        if depth == 1:
            self._terms.release()
        self._closing = None

    def _value_of(self, element: _Element) -> Any:
        if element.name not in _NOT_CONSTRUCTS:
            return self._mapping.build(element.name, *element.arguments)
        if element.arguments:
            hint = "Write < in a text as &lt;."
            self._terms.refuse(f"{element.name} cannot hold other elements", hint)
        text = "".join(self._text)
        self._text.clear()
        match element.name:
            case "Literal":
                return self._literal(text, element)
            case "IRI":
                return self._iri(text, element)
            case "AbbreviatedIRI":
                return self._names.abbreviated(text.strip())
            case "Import":
                return self._mapping.build("Import", self._iri(text, element))
        label = self._attribute(element, "nodeID")
        self._terms.hold(len(label))
        return blank_node(label.removeprefix("_:"))

    def _literal(self, text: str, element: _Element) -> Literal:
        self._terms.hold(len(text) + len(element.language))
        datatype = element.attributes.get("datatypeIRI")
        if datatype not in _UNTYPED:
            return self._mapping.literal(text, self._iri(datatype or "", element))
        self._terms.check_length(text)
        return self._terms.tagged(text, element.language) if element.language else Literal(text)

    def _named_by(self, element: _Element) -> NamedNode:
        if (name := element.attributes.get("abbreviatedIRI")) is not None:
            return self._names.abbreviated(name.strip())
        return self._iri(self._attribute(element, "IRI"), element)

    def _iri(self, text: str, element: _Element) -> NamedNode:
        text, base = text.strip(), element.base
        prefix, colon, _ = text.partition(":")
        if colon and prefix in self._names.namespaces and not URL.match(text):
            return self._names.abbreviated(text)  # Horned-OWL writes one wherever an IRI can be
        if SCHEME.match(text):
            return self._terms.absolute(text)
        if base and base == self._own_iri and not text.startswith(("#", ".")):
            # Protégé shortens an IRI by cutting off the ontology's, which leaves "/Pizza".
            return self._terms.absolute(base + text)
        return self._terms.iri(text, base)

    def _attribute(self, element: _Element, name: str) -> str:
        if name not in element.attributes:
            self._terms.refuse(f"{element.name} lacks the attribute {name}", "Add it.")
        return element.attributes[name]

    def _skip_space(self) -> None:
        text = "".join(self._text).strip()
        self._text.clear()
        if text:
            hint = "Put a text in Literal, and an IRI in IRI or in an entity's attribute."
            self._terms.refuse(f"the text '{text}' before this tag means nothing here", hint)

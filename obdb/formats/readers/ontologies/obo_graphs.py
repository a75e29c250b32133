"""Reading OBO Graph JSON.

An edge means one thing between classes and another between individuals, and the nodes may come
after the edges. So the text is read twice: for the nodes' types, and then for everything.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import IO, Any, NoReturn

from pyoxigraph import NamedNode, Quad

from obdb.formats.readers.document import Document
from obdb.formats.readers.explaining import shortened
from obdb.formats.readers.ontologies.axiom_terms import AxiomTerms
from obdb.formats.readers.ontologies.obo_graph_items import GraphItems
from obdb.formats.readers.ontologies.obo_ids import OBO, OBO_IN_OWL, OboIds
from obdb.formats.readers.ontologies.obo_vocabulary import BOOLEAN_TAGS, TAG_PROPERTIES
from obdb.formats.readers.ontologies.rdf_mapping import (
    BOOLEANS,
    BUILT_IN,
    Annotation,
    RdfMapping,
    term,
)
from obdb.formats.readers.ontologies.signatures import Sort

_NODE_TYPES = {"CLASS": Sort.CLASS, "INDIVIDUAL": Sort.NAMED_INDIVIDUAL}
_PROPERTY_TYPES = {
    "OBJECT": Sort.OBJECT_PROPERTY,
    "DATA": Sort.DATA_PROPERTY,
    "ANNOTATION": Sort.ANNOTATION_PROPERTY,
}
_BUILT_IN_EDGES = {
    "is_a": term("rdfs:subClassOf"),
    "subPropertyOf": term("rdfs:subPropertyOf"),
    "inverseOf": term("inverseOf"),
    "type": term("rdf:type"),
}
_FLAGS = {TAG_PROPERTIES.get(tag) or NamedNode(OBO_IN_OWL + tag) for tag in BOOLEAN_TAGS}
_METADATA_TAG = NamedNode(OBO_IN_OWL + "is_metadata_tag")
_TEXTUAL = {TAG_PROPERTIES[tag] for tag in ("name", "comment", "def", "xref", "created_by", "id")}
_WEB_ADDRESS = re.compile(r"https?://\S+")
_OBO_TERM = re.compile(re.escape(OBO) + r"([A-Za-z]\w*)_\d+")
_MOST_NAMED = 10

Json = dict[str, Any]


def read_obo_graphs(document: Document, text: IO[str]) -> Iterator[list[Quad]]:
    return _Reader(document, text).steps()


class _Reader:
    def __init__(self, document: Document, text: IO[str]) -> None:
        self._document = document
        self._items = GraphItems(text, document.name)
        self._terms = AxiomTerms(self._items.place, lenient=document.lenient)
        self._ids = OboIds(self._terms, document.prefixes)
        self._mapping = RdfMapping(self._terms, declaring=True)
        self._build = self._mapping.build
        self._individuals: set[NamedNode] = set()
        self._annotation_properties = set(TAG_PROPERTIES.values())
        self._lists: dict[str, Callable[[Json], None]] = {
            "nodes": self._node,
            "edges": self._edge,
            "equivalentNodesSets": self._equivalence,
            "logicalDefinitionAxioms": self._definition,
            "domainRangeAxioms": self._domain_and_range,
            "propertyChainAxioms": self._chain,
        }

    def steps(self) -> Iterator[list[Quad]]:
        self._document.prefixes |= {"obo": OBO, "oboInOwl": OBO_IN_OWL}
        for key, item in self._items.read({"nodes"}):
            if key == "nodes":
                self._note_type(self._object(item, "a node"))
                self._terms.release()
        left_out: Counter[str] = Counter()
        for key, item in self._items.read(None):
            if key in self._lists:
                self._lists[key](self._object(item, f"an item of {key}"))
            elif key == GraphItems.GRAPH:
                self._graph(item)
            elif key in left_out:
                left_out[key] += 1
            elif len(left_out) < _MOST_NAMED:
                left_out[key] = 1
                cause = f'as OBO Graph JSON, the key "{shortened(key, 60)}" means nothing'
                hint = 'A graph has "nodes" and "edges".'
                self._document.note_loss(cause, self._items.place(), hint)
            self._terms.release()
            yield from self._mapping.steps()
        for key, count in left_out.items():
            name = shortened(key, 60)
            self._document.warn(f'"{name}" is not a known part of a graph: left out {count:,}')

    def _graph(self, graph: Json) -> None:
        name, meta = self._text(graph, "id"), self._part(graph, "meta")
        version = self._text(meta, "version")
        iri = None
        if name:
            iri = self._ids.iri(name if ":" in name else f"{OBO}{name.removesuffix('.owl')}.owl")
        is_iri = _WEB_ADDRESS.fullmatch(version)
        ontology = self._mapping.ontology(iri, self._ids.iri(version) if is_iri else None)
        if version and not is_iri:
            self._mapping.state(ontology, term("versionInfo"), self._terms.plain(version))
        self._mapping.annotate(ontology, self._described(graph))

    def _note_type(self, node: Json) -> None:
        kind, meta = node.get("type"), self._part(node, "meta")
        if kind == "INDIVIDUAL":
            self._individuals.add(self._id(node, "id"))
        for pair in self._objects(meta, "basicPropertyValues"):
            predicate = self._id(pair, "pred")
            self._annotation_properties.add(predicate)
            if predicate == _METADATA_TAG and pair.get("val") in ("true", True):
                self._annotation_properties.add(self._id(node, "id"))
        if node.get("propertyType") == "ANNOTATION":
            self._annotation_properties.add(self._id(node, "id"))

    def _node(self, node: Json) -> None:
        subject, kind = self._id(node, "id"), self._text(node, "type")
        if kind == "PROPERTY":
            self._mapping.declare(self._property_sort(subject, node), subject)
        elif kind in _NODE_TYPES:
            self._mapping.declare(_NODE_TYPES[kind], subject)
        elif kind:
            self._refuse(f"the type of a node cannot be {kind}")
        if match := _OBO_TERM.fullmatch(subject.value):
            self._ids.namespace(match[1])
        for annotation in self._described(node):
            self._mapping.state(subject, *annotation)

    def _property_sort(self, subject: NamedNode, node: Json) -> Sort:
        if stated := _PROPERTY_TYPES.get(self._text(node, "propertyType")):
            return stated
        # Older files do not tell the kinds of property apart.
        if subject in self._annotation_properties or subject.value.startswith(OBO_IN_OWL):
            return Sort.ANNOTATION_PROPERTY
        return Sort.OBJECT_PROPERTY

    def _edge(self, edge: Json) -> None:
        subject, target = self._id(edge, "subj" if "subj" in edge else "sub"), self._id(edge, "obj")
        predicate = _BUILT_IN_EDGES.get(self._text(edge, "pred")) or self._id(edge, "pred")
        annotations = self._described(edge)
        if predicate == _BUILT_IN_EDGES["is_a"]:
            self._build("SubClassOf", subject, target, annotations=annotations)
        elif predicate.value.startswith(tuple(BUILT_IN.values())):
            self._mapping.state(subject, predicate, target, annotations)
        elif predicate in self._annotation_properties:
            self._build("AnnotationAssertion", predicate, subject, target, annotations=annotations)
        elif subject in self._individuals and target in self._individuals:
            axiom = "ObjectPropertyAssertion"
            self._build(axiom, predicate, subject, target, annotations=annotations)
        else:
            kind = "ObjectHasValue" if target in self._individuals else "ObjectSomeValuesFrom"
            restriction = self._build(kind, predicate, target)
            if subject in self._individuals:
                self._build("ClassAssertion", restriction, subject, annotations=annotations)
            else:
                self._build("SubClassOf", subject, restriction, annotations=annotations)

    def _equivalence(self, item: Json) -> None:
        if len(classes := self._ids_in(item, "nodeIds")) > 1:
            self._build("EquivalentClasses", *classes, annotations=self._described(item))

    def _definition(self, item: Json) -> None:
        defined, restrictions = self._id(item, "definedClassId"), self._list(item, "restrictions")
        members: list[Any] = self._ids_in(item, "genusIds")
        for each in restrictions:
            if each is not None:
                each = self._object(each, "a restriction")
                relation, filler = self._id(each, "propertyId"), self._id(each, "fillerId")
                members.append(self._build("ObjectSomeValuesFrom", relation, filler))
        annotations = self._described(item)
        if len(members) > 1 and None not in restrictions:
            intersection = self._build("ObjectIntersectionOf", *members)
            self._build("EquivalentClasses", defined, intersection, annotations=annotations)
            return
        # The writer has dropped what it could not express. The rest is true, but not sufficient.
        for member in members:
            self._build("SubClassOf", defined, member, annotations=annotations)

    def _domain_and_range(self, item: Json) -> None:
        predicate, annotations = self._id(item, "predicateId"), self._described(item)
        for key in ("domain", "range"):
            for each in self._ids_in(item, f"{key}ClassIds"):
                axiom = f"ObjectProperty{key.title()}"
                self._build(axiom, predicate, each, annotations=annotations)
        for edge in self._objects(item, "allValuesFromEdges"):
            only = self._build("ObjectAllValuesFrom", predicate, self._id(edge, "obj"))
            subject = self._id(edge, "sub")
            self._build("SubClassOf", subject, only, annotations=self._described(edge))

    def _chain(self, item: Json) -> None:
        chain = self._build("ObjectPropertyChain", *self._ids_in(item, "chainPredicateIds"))
        predicate = self._id(item, "predicateId")
        self._build("SubObjectPropertyOf", chain, predicate, annotations=self._described(item))

    def _described(self, item: Json) -> list[Annotation]:
        """The annotations that an item's "lbl" and "meta" give."""
        found = [self._plain("name", name)] if (name := self._text(item, "lbl")) else []
        if not (meta := self._part(item, "meta")):
            return found
        if self._text(definition := self._part(meta, "definition"), "val"):
            found.append(self._value(TAG_PROPERTIES["def"], definition))
        found += (self._plain("comment", text) for text in self._texts(meta, "comments"))
        subset = TAG_PROPERTIES["subset"]
        found += (Annotation(subset, each) for each in self._ids_in(meta, "subsets"))
        found += (
            self._value(TAG_PROPERTIES["xref"], each) for each in self._objects(meta, "xrefs")
        )
        for each in self._objects(meta, "synonyms"):
            scope = self._text(each, "pred") or "hasRelatedSynonym"
            found.append(self._value(self._ids.iri(_in_obo_in_owl(scope)), each))
        for each in self._objects(meta, "basicPropertyValues"):
            found.append(self._value(self._id(each, "pred"), each, may_be_iri=True))
        if meta.get("deprecated") in (True, "true"):
            found.append(Annotation(TAG_PROPERTIES["is_obsolete"], BOOLEANS["true"]))
        return found

    def _plain(self, tag: str, text: str) -> Annotation:
        return Annotation(TAG_PROPERTIES[tag], self._terms.plain(text))

    def _value(self, predicate: NamedNode, item: Json, *, may_be_iri: bool = False) -> Annotation:
        """The annotation of an object with a "val". The format drops the type of most values."""
        if item.get("val") is None:
            self._refuse('"val" is missing')
        text = str(item["val"]).lower() if type(item["val"]) is bool else self._text(item, "val")
        value: Any = self._terms.plain(text)
        if datatype := self._text(item, "valType"):
            value = self._mapping.literal(text, self._ids.iri(datatype))
        elif language := self._text(item, "lang"):
            value = self._terms.tagged(text, language)
        elif predicate in _FLAGS and text in BOOLEANS:
            value = BOOLEANS[text]
        elif may_be_iri and predicate not in _TEXTUAL and _WEB_ADDRESS.fullmatch(text):
            with suppress(ValueError):
                value = NamedNode(text)
        further = [self._plain("xref", xref) for xref in self._texts(item, "xrefs")]
        if self._text(item, "synonymType"):
            kind = self._id(item, "synonymType")
            further.append(Annotation(TAG_PROPERTIES["has_synonym_type"], kind))
        return Annotation(predicate, value, further + self._described(item))

    def _id(self, item: Json, key: str) -> NamedNode:
        if not (text := self._text(item, key).strip()):
            self._refuse(f'"{key}" is missing')
        return self._ids.iri(text)

    def _ids_in(self, item: Json, key: str) -> list[NamedNode]:
        return [self._ids.iri(text.strip()) for text in self._texts(item, key)]

    def _text(self, item: Json, key: str) -> str:
        return "" if (value := item.get(key)) is None else self._string(value, f'"{key}"')

    def _texts(self, item: Json, key: str) -> list[str]:
        return [self._string(each, f'an item of "{key}"') for each in self._list(item, key)]

    def _string(self, value: object, what: str) -> str:
        if not isinstance(value, str):
            self._refuse(f"{what} must be a string")
        if not value.isascii() and re.search("[\ud800-\udfff]", value):
            self._terms.refuse("a string has half a surrogate pair", "Correct its \\u escape.")
        return str(value)

    def _part(self, item: Json, key: str) -> Json:
        return {} if (value := item.get(key)) is None else self._object(value, f'"{key}"')

    def _objects(self, item: Json, key: str) -> list[Json]:
        return [self._object(each, f'an item of "{key}"') for each in self._list(item, key)]

    def _object(self, value: object, what: str) -> Json:
        if not isinstance(value, dict):
            self._refuse(f"{what} must be an object")
        return value

    def _list(self, item: Json, key: str) -> list[Any]:
        if not isinstance(value := item.get(key), list | None):
            self._refuse(f'"{key}" must be an array')
        return value or []

    def _refuse(self, cause: str) -> NoReturn:
        self._terms.refuse(cause, "Correct the item that starts here.")


def _in_obo_in_owl(name: str) -> str:
    return name if ":" in name else OBO_IN_OWL + name

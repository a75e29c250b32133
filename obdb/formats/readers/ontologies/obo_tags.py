"""What an OBO file's ids mean, and the annotations that its tags and qualifiers give."""

import re
from collections.abc import Sequence
from typing import Any

from pyoxigraph import Literal, NamedNode

from obdb.formats.readers.document import Document
from obdb.formats.readers.ontologies.axiom_terms import AxiomTerms
from obdb.formats.readers.ontologies.obo_ids import OBO, OBO_IN_OWL, URL, OboIds
from obdb.formats.readers.ontologies.obo_syntax import Clause, ClauseError
from obdb.formats.readers.ontologies.obo_vocabulary import BOOLEAN_TAGS, TAG_NAMES, TAG_PROPERTIES
from obdb.formats.readers.ontologies.rdf_mapping import BOOLEANS, Annotation, RdfMapping, term
from obdb.formats.readers.ontologies.signatures import Sort
from obdb.schema.errors import Place
from obdb.schema.limits import PREFIX_BYTES

# These change what a clause says, and are no annotations of it.
_LOGICAL_QUALIFIERS = frozenset(
    {"cardinality", "minCardinality", "maxCardinality", "all_some", "all_only"}
    | {"gci_relation", "gci_filler"}
)
_MOST_REMEMBERED = 1000
_WITH_ID = ("subset", "replaced_by", "consider", "disjoint_over")
_STANDARD_RELATION = re.compile(r"(?:BFO|RO):\S+")
_PREFIXED = re.compile(r"[A-Za-z]\w*:\S+")


class TagMapping:
    """The state of one OBO file. `line` is that of the clause being mapped."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self.line = 1
        self.terms = AxiomTerms(lambda: Place(document.name, self.line), lenient=document.lenient)
        self.mapping = RdfMapping(self.terms, declaring=True)
        self.header: dict[str, str] = {}  # the first value of each tag
        self.ontology: NamedNode | None = None
        self._id_spaces: dict[str, str] = {}
        self._ids = OboIds(self.terms, document.prefixes)
        self._properties: dict[str, NamedNode] = {}
        # What the Typedef stanzas say:
        self.shorthands: dict[str, str] = {}
        self._typedefs: set[str] = set()
        self._flags: set[tuple[str, str]] = set()

    def note_header(self, clauses: list[Clause]) -> None:
        for clause in clauses:
            self.line = clause.line
            self.header.setdefault(clause.tag, clause.values[0])
            if clause.tag == "idspace":
                self._note_id_space(*clause.values[:2])
            elif clause.tag == "ontology" and clause.values[0] and not self.ontology:
                self._check_length(clause.values[0])
                self.ontology = self.ontology_named(clause.values[0])
        self._document.prefixes |= {"obo": OBO, "oboInOwl": OBO_IN_OWL, **self._id_spaces}
        self._ids = OboIds(self.terms, self._document.prefixes, self._id_spaces)
        name = self.header.get("ontology")
        if own := (name if URL.match(name) else OBO + name) if name else self._document.base:
            self._ids.own_namespace = own if own.endswith(("/", "#")) else own + "#"

    def _note_id_space(self, prefix: str, namespace: str) -> None:
        self._check_length(namespace)
        self.terms.absolute(namespace)
        if prefix not in self._id_spaces and namespace in self._id_spaces.values():
            self._document.warn(f"line {self.line}: two id spaces stand for <{namespace}>")
        if self._id_spaces.setdefault(prefix, namespace) != namespace:
            hint = "Remove one of the two lines."
            self.terms.refuse(f"the id space {prefix} was declared with another IRI above", hint)

    def _check_length(self, text: str) -> None:
        PREFIX_BYTES.check(len(text), "this IRI", place=self.terms.place())

    def ontology_named(self, name: str) -> NamedNode:
        return self.terms.absolute(name if URL.match(name) else f"{OBO}{name}.owl")

    def note_typedef(self, clauses: list[Clause]) -> None:
        if not (name := next((each.values[0] for each in clauses if each.tag == "id"), None)):
            return
        self._typedefs.add(name)
        for _, tag, values, *_ in clauses:
            if tag in BOOLEAN_TAGS and values[0].lower() == "true":
                self._flags.add((name, tag))
        xrefs = [each.values[0].strip() for each in clauses if each.tag == "xref"]
        candidates = [xref for xref in xrefs if _STANDARD_RELATION.fullmatch(xref)]
        if ":" not in name:
            candidates += [xref for xref in xrefs if xref.partition(":")[0] in self._id_spaces]
            candidates += [xref for xref in xrefs if _PREFIXED.fullmatch(xref)]
        if candidates and not _STANDARD_RELATION.fullmatch(name):
            self.shorthands.setdefault(name, candidates[0])

    def has(self, relation: str, flag: str) -> bool:
        return (relation, flag) in self._flags

    def iri(self, identifier: str) -> NamedNode:
        return self._ids.iri(identifier)

    def relation(self, identifier: str) -> NamedNode:
        """The IRI of a relation, which for a name such as part_of is that of its xref."""
        return self._ids.iri(self.shorthands.get(identifier, identifier))

    def property(self, tag: str) -> NamedNode:
        """The annotation property of a tag or a qualifier. Its first use declares and names it."""
        if not (node := self._properties.get(tag)):
            node = TAG_PROPERTIES.get(tag) or self.iri(tag if ":" in tag else f"oboInOwl:{tag}")
            if tag in TAG_PROPERTIES or len(self._properties) < _MOST_REMEMBERED:
                self._properties[tag] = node
            self.mapping.declare(Sort.ANNOTATION_PROPERTY, node)
            if tag in TAG_NAMES:
                self.mapping.state(node, term("rdfs:label"), Literal(TAG_NAMES[tag]))
        return node

    def annotation(self, tag: str, text: str, *further: Annotation) -> Annotation:
        return Annotation(self.property(tag), self.terms.plain(text), further)

    def annotations_of(self, clause: Clause) -> list[Annotation]:
        """The annotations that a clause's cross-references and qualifiers give its axiom."""
        found = [
            self.annotation("xref", xref, *self._description(description))
            for xref, description in clause.xrefs
        ]
        for key, text in clause.qualifiers:
            if key not in _LOGICAL_QUALIFIERS:
                found.append(self.annotation(key, text))
        return found

    def _description(self, text: str | None) -> Sequence[Annotation]:
        return [self.annotation("name", text)] if text else ()

    def as_annotation(self, clause: Clause) -> Annotation:
        """What a clause without logical meaning says about its stanza, or about the ontology."""
        _, tag, values, qualifiers, xrefs = clause
        further = self.annotations_of(clause) if qualifiers or xrefs else []
        if tag in ("property_value", "relationship"):
            predicate, value = self.relation(values[0]), self._property_value(values[1:])
            if not self.is_object_property(values[0]):
                self.mapping.note_use(Sort.ANNOTATION_PROPERTY, predicate)
            return Annotation(predicate, value, further)
        if tag in BOOLEAN_TAGS:
            return Annotation(self.property(tag), BOOLEANS[values[0].lower()], further)
        if tag in _WITH_ID:
            return Annotation(self.property(tag), self.relation(values[0]), further)
        if tag == "synonym":
            text, tag = values[0], self._scope(values[1])
            if values[2]:
                further.append(Annotation(self.property("has_synonym_type"), self.iri(values[2])))
        elif tag == "xref":
            text = values[0].strip()
            further += self._description(values[1])
        else:
            text = values[0] if len(values) == 1 else " ".join(filter(None, values))
        return Annotation(self.property(tag), self.terms.plain(text), further)

    def is_object_property(self, relation: str) -> bool:
        return relation in self._typedefs and not self.has(relation, "is_metadata_tag")

    def _scope(self, scope: str | None) -> str:
        if not scope and self.header.get("format-version") == "1.4":
            hint = "Add EXACT, BROAD, NARROW or RELATED after its text."
            raise ClauseError("the synonym has no scope, which OBO 1.4 requires", hint)
        return scope or "RELATED"

    def _property_value(self, values: list[str]) -> Any:
        if len(values) == 1:
            return self.relation(values[0])
        quoted, bare, datatype = values
        if datatype and ":" not in datatype:
            hint = 'Put a text in quotes, as in `seeAlso "The text" xsd:string`.'
            raise ClauseError(f"{datatype} is not a datatype", hint)
        if datatype:
            return self.mapping.literal(bare or quoted, self.iri(datatype))
        # Some versions of the OWL API put an id in quotes. They give every text a datatype.
        is_id = bare or _PREFIXED.fullmatch(quoted)
        return self.relation(bare or quoted) if is_id else self.terms.plain(quoted)

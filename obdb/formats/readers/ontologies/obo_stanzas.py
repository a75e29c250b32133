"""The axioms of OBO's stanzas, by section 5 of the OBO 1.4 specification."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from pyoxigraph import NamedNode, Quad

from obdb.formats.readers.document import Document
from obdb.formats.readers.explaining import shortened
from obdb.formats.readers.ontologies.obo_syntax import Clause, ClauseError
from obdb.formats.readers.ontologies.obo_tags import TagMapping
from obdb.formats.readers.ontologies.obo_vocabulary import (
    BOOLEAN_TAGS,
    OBSOLESCENCE_REASON,
    TAG_PROPERTIES,
    TERMS_MERGED,
)
from obdb.formats.readers.ontologies.rdf_mapping import BOOLEANS
from obdb.formats.readers.ontologies.signatures import Part, Sort
from obdb.schema.errors import Place

KINDS = {"Term": Sort.CLASS, "Typedef": Sort.OBJECT_PROPERTY, "Instance": Sort.NAMED_INDIVIDUAL}

_CLASS_AXIOMS = {
    "is_a": "SubClassOf",
    "equivalent_to": "EquivalentClasses",
    "disjoint_from": "DisjointClasses",
}
_DEFINITIONS = {"intersection_of": "ObjectIntersectionOf", "union_of": "ObjectUnionOf"}
_PROPERTY_AXIOMS = {
    "is_a": "SubObjectPropertyOf",
    "intersection_of": "SubObjectPropertyOf",  # OWL can say no more of it
    "equivalent_to": "EquivalentObjectProperties",
    "disjoint_from": "DisjointObjectProperties",
    "inverse_of": "InverseObjectProperties",
}
_CHAINS = ("holds_over_chain", "equivalent_to_chain", "transitive_over")
_ANNOTATING = {*TAG_PROPERTIES, *BOOLEAN_TAGS, "synonym", "property_value", "disjoint_over"}
_MOST_NAMED = 5
_OTHER_PART_OF = (
    "part_of has no [Typedef] with `xref: BFO:0000050`, so it is a relation of this ontology alone,"
    " which `obdb use obo` does not take for part-of"
)

_Condition = tuple[str, str] | None  # a relation and a filler, to which a clause is confined


class StanzaMapping:
    def __init__(self, tags: TagMapping, document: Document) -> None:
        self._tags, self._mapping, self._document = tags, tags.mapping, document
        self._build = tags.mapping.build
        # These wait for the end: a term can have several stanzas, and half a definition is false.
        self._definitions: dict[tuple[str, str, _Condition], list[Clause]] = {}
        self._incomplete: set[tuple[str, str]] = set()
        self._oddities: Counter[str] = Counter()
        self._first_lines: dict[str, int] = {}

    def add(self, kind: str, line: int, clauses: list[Clause], skipped: set[str]) -> None:
        """Map a stanza. `skipped` has the tags of its malformed lines."""
        tags, given = self._tags, [clause.tag for clause in clauses]
        if given.count("id") != 1:
            self._skip_stanza(kind, line, clauses)
            return
        tags.line, _, (name,), *_ = clauses[given.index("id")]
        sort = KINDS[kind]
        node = tags.relation(name) if kind == "Typedef" else tags.iri(name)
        if kind == "Typedef" and tags.has(name, "is_metadata_tag"):
            sort = Sort.ANNOTATION_PROPERTY
        self._mapping.declare(sort, node)
        if kind == "Typedef" and name in tags.shorthands and ":" not in name:
            self._mapping.annotate(node, [tags.annotation("shorthand", name)])
        if "namespace" not in given and (default := tags.header.get("default-namespace")):
            self._mapping.annotate(node, [tags.annotation("namespace", default)])
        if given.count("name") > 1:
            self._note("kept all the names of a stanza that has several")
        for clause in clauses:
            tags.line = clause.line
            try:
                if clause.tag in _ANNOTATING or not self._add_axiom(sort, name, node, clause):
                    self._add_annotation(sort, node, clause)
            except ClauseError as error:
                self._document.skip("line", error.cause, tags.terms.place(), error.hint)
                skipped.add(clause.tag)
        self._incomplete.update((name, tag) for tag in skipped if tag in _DEFINITIONS)

    def _skip_stanza(self, kind: str, line: int, clauses: list[Clause]) -> None:
        cause, hint = f"this [{kind}] has no id", "Add one, as in `id: GO:0005634`."
        if lines := [clause.line for clause in clauses if clause.tag == "id"]:
            line, cause = lines[1], f"this is a second id in one [{kind}]"
            hint = f"Put [{kind}] on the line above."
        self._document.skip("stanza", cause, Place(self._document.name, line), hint)

    def finish(self) -> Iterator[list[Quad]]:
        for (name, tag, condition), clauses in self._definitions.items():
            self._tags.line = clauses[0].line
            try:
                self._define(name, tag, condition, clauses)
            except ClauseError as error:
                self._document.skip("definition", error.cause, self._tags.terms.place(), error.hint)
            self._tags.terms.release()
            yield from self._mapping.steps()
        for oddity, count in self._oddities.items():
            more = f" (and {count - 1:,} more such)" if count > 1 else ""
            self._document.warn(f"line {self._first_lines[oddity]}: {oddity}{more}")

    def _note(self, oddity: str) -> None:
        if oddity not in self._oddities and len(self._oddities) >= _MOST_NAMED:
            oddity = "there are further tags or stanzas that are not standard"
        self._oddities[oddity] += 1
        self._first_lines.setdefault(oddity, self._tags.line)

    def _add_annotation(self, sort: Sort, node: NamedNode, clause: Clause) -> None:
        tags, mapping, (_, tag, values, *_) = self._tags, self._mapping, clause
        axiom = sort is Sort.OBJECT_PROPERTY and BOOLEAN_TAGS.get(tag)
        if axiom and values[0].lower() == "true":
            self._build(axiom, node, annotations=tags.annotations_of(clause))
            return
        predicate, value, annotations = tags.as_annotation(clause)
        mapping.state(node, predicate, value, annotations)
        if tag == "alt_id":
            merged = tags.iri(values[0])
            replaced_by = TAG_PROPERTIES["replaced_by"]
            if merged != node:
                mapping.declare(sort, merged)
                self._build("AnnotationAssertion", OBSOLESCENCE_REASON, merged, TERMS_MERGED)
                self._build("AnnotationAssertion", replaced_by, merged, node)
                mapping.state(merged, TAG_PROPERTIES["is_obsolete"], BOOLEANS["true"])
        elif tag == "property_value":
            if type(value) is NamedNode and tags.is_object_property(values[0]):
                mapping.declare(Sort.NAMED_INDIVIDUAL, node)
                mapping.declare(Sort.NAMED_INDIVIDUAL, value)
        elif tag not in _ANNOTATING and tag != "relationship":
            self._note(f"{shortened(tag, 60)} has no meaning here, and became an annotation")

    def _add_axiom(self, sort: Sort, name: str, node: NamedNode, clause: Clause) -> bool:
        """Map a clause that has a logical meaning in its stanza, and tell whether it has."""
        tags, (_, tag, values, *_) = self._tags, clause
        if tag == "relationship" and tags.has(values[0], "is_metadata_tag"):
            return False
        if sort is Sort.CLASS and tag in _DEFINITIONS:
            self._definitions.setdefault((name, tag, _condition(clause)), []).append(clause)
            return True
        if sort is Sort.ANNOTATION_PROPERTY and tag == "is_a":
            self._note("left out the is_a of a metadata tag, as the mapping to OWL does")
            return True
        axiom: tuple[Any, ...] | None = None
        if sort is Sort.CLASS and tag in _CLASS_AXIOMS:
            axiom = (
                _CLASS_AXIOMS[tag],
                self._confined(node, _condition(clause)),
                tags.iri(values[0]),
            )
        elif sort is Sort.CLASS and tag == "relationship":
            condition, restriction = _condition(clause), self._restriction(clause)
            axiom = "SubClassOf", self._confined(node, condition), restriction
        elif sort is Sort.OBJECT_PROPERTY:
            axiom = self._property_axiom(node, clause)
        elif sort is Sort.NAMED_INDIVIDUAL and tag == "instance_of":
            axiom = "ClassAssertion", tags.iri(values[0]), node
        elif sort is Sort.NAMED_INDIVIDUAL and tag == "relationship":
            axiom = "ObjectPropertyAssertion", tags.relation(values[0]), node, tags.iri(values[1])
        if axiom:
            self._build(*axiom, annotations=tags.annotations_of(clause))
        return axiom is not None

    def _property_axiom(self, node: NamedNode, clause: Clause) -> tuple[Any, ...] | None:
        tags, (_, tag, values, *_) = self._tags, clause
        if tag in _PROPERTY_AXIOMS:
            return _PROPERTY_AXIOMS[tag], node, tags.relation(values[-1])
        if tag == "union_of":
            return "SubObjectPropertyOf", tags.relation(values[0]), node
        if tag in ("domain", "range"):
            return f"ObjectProperty{tag.title()}", node, tags.iri(values[0])
        if tag in _CHAINS:
            steps = [node, *map(tags.relation, values)][-2:]
            return "SubObjectPropertyOf", self._build("ObjectPropertyChain", *steps), node
        return None

    def _define(self, name: str, tag: str, condition: _Condition, clauses: list[Clause]) -> None:
        tags = self._tags
        distinct = {(*each.values, *each.qualifiers): each for each in clauses}.values()
        if (name, tag) in self._incomplete:
            raise ClauseError(f"{name} has lost one {tag}", "Correct that line.")
        if len(distinct) == 1:
            hint = f"It needs two or more. Add the missing {tag}, or remove this one."
            raise ClauseError(f"{name} has only one {tag}", hint)
        for each in distinct:
            _bounds(each)  # so that a mistake comes before any triple
        members = [
            self._restriction(each) if any(each.values[:-1]) else tags.iri(each.values[-1])
            for each in distinct
        ]
        self._build(
            "EquivalentClasses",
            self._confined(tags.iri(name), condition),
            self._build(_DEFINITIONS[tag], *members),
            annotations=[found for each in distinct for found in tags.annotations_of(each)],
        )

    def _confined(self, node: NamedNode, condition: _Condition) -> NamedNode | Part:
        if condition is None:
            return node
        relation, filler = self._tags.relation(condition[0]), self._tags.iri(condition[1])
        restriction = self._build("ObjectSomeValuesFrom", relation, filler)
        return self._build("ObjectIntersectionOf", node, restriction)

    def _restriction(self, clause: Clause) -> Part:
        tags, build, (name, target) = self._tags, self._build, clause.values
        relation, filler = tags.relation(name), tags.iri(target)
        if name == "part_of" and name not in tags.shorthands:
            self._note(_OTHER_PART_OF)
        bounds, qualifiers = _bounds(clause), dict(clause.qualifiers)
        if "0" in (bounds.get("Exact"), bounds.get("Max")):
            return build("ObjectAllValuesFrom", relation, build("ObjectComplementOf", filler))
        parts = [
            build(f"Object{bound}Cardinality", self._mapping.number(number), relation, filler)
            for bound, number in bounds.items()
        ]
        if not parts and qualifiers.get("all_only") == "true":
            if qualifiers.get("all_some") == "true":
                parts.append(build("ObjectSomeValuesFrom", relation, filler))
            parts.append(build("ObjectAllValuesFrom", relation, filler))
        if parts:
            return parts[0] if len(parts) == 1 else build("ObjectIntersectionOf", *parts)
        kind = "ObjectHasValue" if tags.has(name, "is_class_level") else "ObjectSomeValuesFrom"
        return build(kind, relation, filler)


def _condition(clause: Clause) -> _Condition:
    qualifiers = dict(clause.qualifiers)
    relation, filler = qualifiers.get("gci_relation"), qualifiers.get("gci_filler")
    if relation and filler:
        return relation, filler
    if relation is not None or filler is not None:
        raise ClauseError("gci_relation and gci_filler go together", "Give both, or neither.")
    return None


def _bounds(clause: Clause) -> dict[str, str]:
    """The numbers that a clause's qualifiers give, by "Exact", "Min" and "Max"."""
    names = {"cardinality": "Exact", "minCardinality": "Min", "maxCardinality": "Max"}
    bounds = {}
    for key, text in clause.qualifiers:
        if key in names:
            if not (text.isascii() and text.isdigit()):
                raise ClauseError(f"the {key} '{text}' is not a number", "Write it in digits.")
            bounds[names[key]] = text.lstrip("0") or "0"
    return {"Exact": bounds["Exact"]} if "Exact" in bounds else bounds

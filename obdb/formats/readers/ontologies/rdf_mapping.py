"""The triples of OWL's constructs, by the W3C's "OWL 2 Mapping to RDF Graphs" and by SWRL's RDF.

Readers build a construct when it closes, innermost first, so deep nesting needs no recursion.
"""

import difflib
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise, starmap
from typing import Any, NamedTuple

from pyoxigraph import BlankNode, Literal, NamedNode, Quad

from obdb.formats.readers.checked_terms import CheckedTerms
from obdb.formats.readers.ontologies.signatures import ENTITIES, SIGNATURES, Part, Sort
from obdb.formats.readers.sizes import step_for
from obdb.schema.terms.term import RDF, XSD
from obdb.schema.terms.vocabulary import OWL, RDFS

SWRL = "http://www.w3.org/2003/11/swrl#"
BUILT_IN = {"rdf": RDF, "rdfs": RDFS, "owl": OWL, "xsd": XSD}
_NAMESPACES = {**BUILT_IN, "swrl": SWRL}
_MOST_REMEMBERED = 200_000


@cache
def term(name: str) -> NamedNode:
    """The IRI of a name such as "rdfs:label". Without a prefix, the name is OWL's."""
    prefix, _, local = name.rpartition(":")
    return NamedNode(_NAMESPACES[prefix or "owl"] + local)


TYPE = term("rdf:type")
BOOLEANS = {text: Literal(text, datatype=term("xsd:boolean")) for text in ("true", "false")}

_SORTS = {
    NamedNode: Sort.IRI,
    BlankNode: Sort.ANONYMOUS_INDIVIDUAL,
    Literal: Sort.LITERAL,
}
_DECLARED_AS = {
    Sort.CLASS: "Class",
    Sort.DATATYPE: "rdfs:Datatype",
    Sort.OBJECT_PROPERTY: "ObjectProperty",
    Sort.DATA_PROPERTY: "DatatypeProperty",
    Sort.ANNOTATION_PROPERTY: "AnnotationProperty",
    Sort.NAMED_INDIVIDUAL: "NamedIndividual",
}
# Constructs that are a blank node: its class, then a property for each argument.
_NODES = {
    "ObjectInverseOf": "- inverseOf",
    "ObjectComplementOf": "Class complementOf",
    "DataComplementOf": "rdfs:Datatype datatypeComplementOf",
    "ObjectSomeValuesFrom": "Restriction onProperty someValuesFrom",
    "ObjectAllValuesFrom": "Restriction onProperty allValuesFrom",
    "DataSomeValuesFrom": "Restriction onProperty someValuesFrom",
    "DataAllValuesFrom": "Restriction onProperty allValuesFrom",
    "ObjectHasValue": "Restriction onProperty hasValue",
    "DataHasValue": "Restriction onProperty hasValue",
    "NegativeObjectPropertyAssertion": "NegativePropertyAssertion "
    "assertionProperty sourceIndividual targetIndividual",
    "NegativeDataPropertyAssertion": "NegativePropertyAssertion "
    "assertionProperty sourceIndividual targetValue",
    "DLSafeRule": "swrl:Imp swrl:body swrl:head",
    "ClassAtom": "swrl:ClassAtom swrl:classPredicate swrl:argument1",
    "DataRangeAtom": "swrl:DataRangeAtom swrl:dataRange swrl:argument1",
    "ObjectPropertyAtom": "swrl:IndividualPropertyAtom "
    "swrl:propertyPredicate swrl:argument1 swrl:argument2",
    "DataPropertyAtom": "swrl:DatavaluedPropertyAtom "
    "swrl:propertyPredicate swrl:argument1 swrl:argument2",
    "SameIndividualAtom": "swrl:SameIndividualAtom swrl:argument1 swrl:argument2",
    "DifferentIndividualsAtom": "swrl:DifferentIndividualsAtom swrl:argument1 swrl:argument2",
}
# Constructs that are a blank node with a list of the arguments: its class and its property.
_COLLECTIONS = {
    "ObjectIntersectionOf": "Class intersectionOf",
    "ObjectUnionOf": "Class unionOf",
    "ObjectOneOf": "Class oneOf",
    "DataIntersectionOf": "rdfs:Datatype intersectionOf",
    "DataUnionOf": "rdfs:Datatype unionOf",
    "DataOneOf": "rdfs:Datatype oneOf",
    "DisjointClasses": "AllDisjointClasses members",
    "DisjointObjectProperties": "AllDisjointProperties members",
    "DisjointDataProperties": "AllDisjointProperties members",
    "DifferentIndividuals": "AllDifferent members",
}
# Axioms that link each argument to the next. Those that are collections too do so only for a pair.
_LINKS = {
    name: predicate
    for predicate, names in {
        "rdfs:subClassOf": "SubClassOf",
        "equivalentClass": "EquivalentClasses DatatypeDefinition",
        "disjointWith": "DisjointClasses",
        "rdfs:subPropertyOf": "SubObjectPropertyOf SubDataPropertyOf SubAnnotationPropertyOf",
        "equivalentProperty": "EquivalentObjectProperties EquivalentDataProperties",
        "propertyDisjointWith": "DisjointObjectProperties DisjointDataProperties",
        "inverseOf": "InverseObjectProperties",
        "rdfs:domain": "ObjectPropertyDomain DataPropertyDomain AnnotationPropertyDomain",
        "rdfs:range": "ObjectPropertyRange DataPropertyRange AnnotationPropertyRange",
        "sameAs": "SameIndividual",
        "differentFrom": "DifferentIndividuals",
    }.items()
    for name in names.split()
}
_LINKS_TO_LISTS = {"DisjointUnion": "disjointUnionOf", "HasKey": "hasKey"}
_CARDINALITIES = {
    "Min": ("minCardinality", "minQualifiedCardinality"),
    "Max": ("maxCardinality", "maxQualifiedCardinality"),
    "Exact": ("cardinality", "qualifiedCardinality"),
}


class Annotation(NamedTuple):
    property: NamedNode
    value: Any
    annotations: Sequence["Annotation"] = ()


class RdfMapping:
    """Collects the triples of one document.

    With `declaring`, each entity that a construct uses is declared, as OBO's formats imply.
    """

    def __init__(self, terms: CheckedTerms, *, declaring: bool = False) -> None:
        self._terms = terms
        self._declaring = declaring
        self._declared: set[tuple[Sort, NamedNode]] = set()
        # Tuples share their terms, whereas each Quad would copy a long subject.
        self.triples: list[tuple[Any, Any, Any]] = []

    def steps(self) -> Iterator[list[Quad]]:
        """Hand over the triples collected so far."""
        step = step_for(self._terms.longest_name)
        for start in range(0, len(self.triples), step):
            yield list(starmap(Quad, self.triples[start : start + step]))
        self.triples.clear()

    def check_name(self, name: str) -> None:
        if name not in SIGNATURES:
            close = difflib.get_close_matches(name[:100], SIGNATURES, n=1)
            hint = f"Did you mean {close[0]}?" if close else "Correct or remove it."
            self._terms.refuse(f"{name} is not a construct of OWL 2", hint)

    def build(self, name: str, *arguments: Any, annotations: Sequence[Annotation] = ()) -> Part:
        """Map a construct. Each argument is a term or a `Part`, and annotations may come first."""
        signature = SIGNATURES[name]
        sorts = "".join([_SORTS.get(type(each)) or each.sort for each in arguments])
        values = [each.value if type(each) is Part else each for each in arguments]
        if sorts.startswith(Sort.ANNOTATION) and signature.sort in (Sort.AXIOM, Sort.ANNOTATION):
            count = len(sorts) - len(sorts.lstrip(Sort.ANNOTATION))
            annotations, sorts, values = values[:count], sorts[count:], values[count:]
        if (entities := signature.entities(sorts)) is None:
            self._terms.refuse(f"{name} has the wrong arguments", f"It takes {signature}.")
        if self._declaring:
            for sort, entity, value in zip(sorts, entities, values, strict=True):
                if entity and sort == Sort.IRI:
                    self.note_use(entity, value)
        if Sort.INVERSE in sorts and name != "ObjectPropertyAssertion":
            values = [
                self._node(_NODES["ObjectInverseOf"], value) if sort == Sort.INVERSE else value
                for sort, value in zip(sorts, values, strict=True)
            ]
        if signature.sort is Sort.AXIOM:
            self._axiom(name, sorts, values, annotations)
            return Part(Sort.AXIOM, None)
        if signature.sort is Sort.ANNOTATION:
            return Part(Sort.ANNOTATION, Annotation(values[0], values[1], annotations))
        return Part(signature.sort, self._expression(name, values))

    def note_use(self, sort: Sort, entity: NamedNode) -> None:
        """Declare an entity, unless it is built in."""
        if (sort, entity) not in self._declared and not entity.value.startswith(
            (OWL, RDFS, RDF, XSD)
        ):
            self.declare(sort, entity)

    def declare(self, sort: Sort, entity: NamedNode) -> None:
        if (sort, entity) not in self._declared:
            # To forget a declaration only repeats its triple.
            if len(self._declared) * max(self._terms.longest_name, 100) > 100 * _MOST_REMEMBERED:
                self._declared.clear()
            self._declared.add((sort, entity))
            self.triples.append((entity, TYPE, term(_DECLARED_AS[sort])))

    def ontology(self, iri: NamedNode | None, version: NamedNode | None = None) -> Any:
        """Start an ontology, and return its node."""
        node = iri or BlankNode()
        self.triples.append((node, TYPE, term("Ontology")))
        if version:
            self.triples.append((node, term("versionIRI"), version))
        return node

    def add_to_ontology(self, ontology: Any, name: str, part: Part) -> None:
        """Take what `build` gave for a construct that stands directly in an ontology."""
        if part.sort is Sort.IMPORT:
            self.triples.append((ontology, term("imports"), part.value))
        elif part.sort is Sort.ANNOTATION:
            self.annotate(ontology, [part.value])
        elif part.sort is not Sort.AXIOM:
            hint = "Look for a bracket or a tag that closes too early."
            self._terms.refuse(f"{name} is not an axiom, and stands outside any", hint)

    def state(
        self, subject: Any, predicate: NamedNode, value: Any, annotations: Sequence[Annotation] = ()
    ) -> None:
        """Add the main triple of an axiom."""
        self.triples.append((subject, predicate, value))
        if annotations:
            self.annotate(self._reified("Axiom", subject, predicate, value), annotations)

    def annotate(self, node: Any, annotations: Sequence[Annotation]) -> None:
        waiting = [(node, annotations)]
        for subject, each in waiting:
            for predicate, value, further in each:
                self.triples.append((subject, predicate, value))
                if further:
                    reified = self._reified("Annotation", subject, predicate, value)
                    waiting.append((reified, further))

    def literal(self, text: str, datatype: NamedNode) -> Literal:
        """A typed literal. An rdf:PlainLiteral is a string, whose language follows its last @."""
        self._terms.check_length(text)
        if datatype == term("rdf:langString"):  # what OBO keeps of a text that had a language
            return Literal(text)
        if datatype != term("rdf:PlainLiteral"):
            return Literal(text, datatype=datatype)
        string, mark, language = text.rpartition("@")
        if not mark:
            return Literal(text)
        return self._terms.tagged(string, language) if language else Literal(string)

    def number(self, text: str) -> Part:
        if not (text.isascii() and text.isdigit()):
            self._terms.refuse(f"the cardinality '{text}' is not a number", "Write it in digits.")
        return Part(Sort.NUMBER, self.literal(text, term("xsd:nonNegativeInteger")))

    def _axiom(
        self, name: str, sorts: str, values: list[Any], annotations: Sequence[Annotation]
    ) -> None:
        first, *rest = values
        if name.endswith(("PropertyAssertion", "AnnotationAssertion")) and name not in _NODES:
            subject, value = reversed(rest) if sorts[0] == Sort.INVERSE else rest
            self.state(subject, first, value, annotations)
        elif sorts[0] == Sort.CHAIN:
            self.state(rest[0], term("propertyChainAxiom"), first, annotations)
        elif name in _LINKS and (len(values) == 2 or name not in _COLLECTIONS):
            for subject, value in pairwise(values):
                self.state(subject, term(_LINKS[name]), value, annotations)
        elif name in _LINKS_TO_LISTS:
            self.state(first, term(_LINKS_TO_LISTS[name]), self._list(rest), annotations)
        elif name == "Declaration":
            self.state(first, TYPE, term(_DECLARED_AS[Sort(sorts)]), annotations)
        elif name == "ClassAssertion":
            self.state(rest[0], TYPE, first, annotations)
        elif name in _NODES or name in _COLLECTIONS:
            self.annotate(self._expression(name, values), annotations)
        else:
            characteristic = name.replace("Object", "").replace("Data", "")
            self.state(first, TYPE, term(characteristic), annotations)

    def _expression(self, name: str, values: list[Any]) -> Any:
        if name in ENTITIES or name in ("Import", "ObjectInverseOf"):
            return values[0]  # an inverse gets a node later, unless an assertion is turned round
        if name.endswith("ValuesFrom") and len(values) > 2:
            shape = _NODES[name].replace("onProperty", "onProperties")
            return self._node(shape, self._list(values[:-1]), values[-1])
        if name in _NODES:
            return self._node(_NODES[name], *values)
        if name in _COLLECTIONS:
            return self._node(_COLLECTIONS[name], self._list(values))
        match name:
            case "ObjectPropertyChain":
                return self._list(values)
            case "ObjectHasSelf":
                return self._node("Restriction onProperty hasSelf", *values, BOOLEANS["true"])
            case "DatatypeRestriction":
                facets = [BlankNode() for _ in values[1::2]]
                self.triples += zip(facets, values[1::2], values[2::2], strict=True)
                shape = "rdfs:Datatype onDatatype withRestrictions"
                return self._node(shape, values[0], self._list(facets))
            case "Variable":
                self.triples.append((values[0], TYPE, term("swrl:Variable")))
                return values[0]
            case "Body" | "Head":
                return self._list(values, term("swrl:AtomList"))
            case "BuiltInAtom":
                shape = "swrl:BuiltinAtom swrl:builtin swrl:arguments"
                return self._node(shape, values[0], self._list(values[1:]))
        return self._cardinality(name, values)

    def _cardinality(self, name: str, values: list[Any]) -> BlankNode:
        bound = name.removeprefix("Object").removeprefix("Data").removesuffix("Cardinality")
        plain, qualified = _CARDINALITIES[bound]
        if len(values) == 2:
            return self._node(f"Restriction {plain} onProperty", *values)
        filler = "onClass" if name.startswith("Object") else "onDataRange"
        return self._node(f"Restriction {qualified} onProperty {filler}", *values)

    def _reified(self, kind: str, *triple: Any) -> BlankNode:
        return self._node(f"{kind} annotatedSource annotatedProperty annotatedTarget", *triple)

    def _node(self, shape: str, *values: Any) -> BlankNode:
        """A new node. `shape` names its class, or has a dash, and a property for each value."""
        node, (kind, *predicates) = BlankNode(), shape.split()
        if kind != "-":
            self.triples.append((node, TYPE, term(kind)))
        self.triples += [(node, term(p), o) for p, o in zip(predicates, values, strict=True)]
        return node

    def _list(self, members: Sequence[Any], kind: NamedNode | None = None) -> Any:
        rest: Any = term("rdf:nil")
        for member in reversed(members):
            rest = self._node("- rdf:first rdf:rest", member, rest)
            if kind:
                self.triples.append((rest, TYPE, kind))
        return rest

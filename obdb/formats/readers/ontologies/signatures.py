"""What each construct of OWL 2 and SWRL takes, and the check that it was given that."""

import re
from enum import StrEnum
from functools import lru_cache
from typing import Any, NamedTuple


class Sort(StrEnum):
    """What an argument is. Each has a letter, so that a signature can be a regular expression."""

    IRI = "i"
    ANONYMOUS_INDIVIDUAL = "b"
    LITERAL = "l"
    NUMBER = "n"
    CLASS = "c"
    DATATYPE = "t"
    OBJECT_PROPERTY = "o"
    DATA_PROPERTY = "d"
    ANNOTATION_PROPERTY = "p"
    NAMED_INDIVIDUAL = "x"
    CLASS_EXPRESSION = "C"
    DATA_RANGE = "R"
    INVERSE = "V"
    CHAIN = "H"
    ANNOTATION = "A"
    VARIABLE = "v"
    ATOM = "M"
    BODY = "B"
    HEAD = "E"
    IMPORT = "I"
    AXIOM = "X"


class Part(NamedTuple):
    """A construct that has been read, for the construct around it."""

    sort: Sort
    value: Any


ENTITIES = {
    "Class": Sort.CLASS,
    "Datatype": Sort.DATATYPE,
    "ObjectProperty": Sort.OBJECT_PROPERTY,
    "DataProperty": Sort.DATA_PROPERTY,
    "AnnotationProperty": Sort.ANNOTATION_PROPERTY,
    "NamedIndividual": Sort.NAMED_INDIVIDUAL,
}


class _Slot(NamedTuple):
    words: str
    sorts: str
    entity: Sort | None = None  # what a bare IRI names here


_SLOTS = {
    "class": _Slot("a class", "icC", Sort.CLASS),
    "named": _Slot("a named class", "ic", Sort.CLASS),
    "object": _Slot("an object property", "ioV", Sort.OBJECT_PROPERTY),
    "forward": _Slot("a named object property", "io", Sort.OBJECT_PROPERTY),
    "sub": _Slot("an object property or a chain", "ioVH", Sort.OBJECT_PROPERTY),
    "data": _Slot("a data property", "id", Sort.DATA_PROPERTY),
    "key": _Slot("a property", "ioVd"),
    "note": _Slot("an annotation property", "ip", Sort.ANNOTATION_PROPERTY),
    "individual": _Slot("an individual", "ixb", Sort.NAMED_INDIVIDUAL),
    "range": _Slot("a data range", "itR", Sort.DATATYPE),
    "datatype": _Slot("a datatype", "it", Sort.DATATYPE),
    "entity": _Slot("an entity, as in Class(IRI)", "ctodpx"),
    "iri": _Slot("an IRI", "i"),
    "subject": _Slot("an IRI or an anonymous individual", "ib"),
    "value": _Slot("an IRI or a literal", "ibl"),
    "literal": _Slot("a literal", "l"),
    "number": _Slot("a number", "n"),
    "facet": _Slot("a facet with its value", "il"),
    "atom": _Slot("an atom", "M"),
    "body": _Slot("a Body", "B"),
    "head": _Slot("a Head", "E"),
    "thing": _Slot("a variable or an individual", "vixb", Sort.NAMED_INDIVIDUAL),
    "datum": _Slot("a variable or a literal", "vl"),
}
_REPEATS = {"+": " (or more)", "*": " (any number)", "?": " (optional)", "": ""}

# The constructs that give each sort, by the slots that they have.
_CONSTRUCTS = {
    Sort.CLASS_EXPRESSION: {
        "class+": "ObjectIntersectionOf ObjectUnionOf",
        "class": "ObjectComplementOf",
        "individual+": "ObjectOneOf",
        "object class": "ObjectSomeValuesFrom ObjectAllValuesFrom",
        "object individual": "ObjectHasValue",
        "object": "ObjectHasSelf",
        "number object class?": "ObjectMinCardinality ObjectMaxCardinality ObjectExactCardinality",
        "data+ range": "DataSomeValuesFrom DataAllValuesFrom",
        "data literal": "DataHasValue",
        "number data range?": "DataMinCardinality DataMaxCardinality DataExactCardinality",
    },
    Sort.DATA_RANGE: {
        "range+": "DataIntersectionOf DataUnionOf",
        "range": "DataComplementOf",
        "literal+": "DataOneOf",
        "datatype facet+": "DatatypeRestriction",
    },
    Sort.AXIOM: {
        "entity": "Declaration",
        "class class": "SubClassOf",
        "class class+": "EquivalentClasses DisjointClasses",
        "named class+": "DisjointUnion",
        "sub object": "SubObjectPropertyOf",
        "object object+": "EquivalentObjectProperties DisjointObjectProperties",
        "object object": "InverseObjectProperties",
        "object class": "ObjectPropertyDomain ObjectPropertyRange",
        "object": "FunctionalObjectProperty InverseFunctionalObjectProperty "
        "ReflexiveObjectProperty IrreflexiveObjectProperty SymmetricObjectProperty "
        "AsymmetricObjectProperty TransitiveObjectProperty",
        "data data": "SubDataPropertyOf",
        "data data+": "EquivalentDataProperties DisjointDataProperties",
        "data class": "DataPropertyDomain",
        "data range": "DataPropertyRange",
        "data": "FunctionalDataProperty",
        "datatype range": "DatatypeDefinition",
        "class key+": "HasKey",
        "individual individual+": "SameIndividual DifferentIndividuals",
        "class individual": "ClassAssertion",
        "object individual individual": "ObjectPropertyAssertion NegativeObjectPropertyAssertion",
        "data individual literal": "DataPropertyAssertion NegativeDataPropertyAssertion",
        "note subject value": "AnnotationAssertion",
        "note note": "SubAnnotationPropertyOf",
        "note iri": "AnnotationPropertyDomain AnnotationPropertyRange",
        "body head": "DLSafeRule",
    },
    Sort.ATOM: {
        "class thing": "ClassAtom",
        "range datum": "DataRangeAtom",
        "object thing thing": "ObjectPropertyAtom",
        "data thing datum": "DataPropertyAtom",
        "iri datum+": "BuiltInAtom",
        "thing thing": "SameIndividualAtom DifferentIndividualsAtom",
    },
    Sort.INVERSE: {"forward": "ObjectInverseOf"},
    Sort.CHAIN: {"object+": "ObjectPropertyChain"},
    Sort.ANNOTATION: {"note value": "Annotation"},
    Sort.VARIABLE: {"iri": "Variable"},
    Sort.BODY: {"atom*": "Body"},
    Sort.HEAD: {"atom*": "Head"},
    Sort.IMPORT: {"iri": "Import"},
    **{sort: {"iri": name} for name, sort in ENTITIES.items()},
}


class Signature:
    """The arguments of a construct, after its annotations, and the sort that it gives."""

    def __init__(self, sort: Sort, slots: str) -> None:
        self.sort = sort
        self._slots = [(_SLOTS[name], times) for name, times in re.findall(r"(\w+)(\S?)", slots)]
        self._pattern = "".join(
            "((?:il)+)" if slot is _SLOTS["facet"] else f"([{slot.sorts}]{times})"
            for slot, times in self._slots
        )

    def __str__(self) -> str:
        return ", then ".join(slot.words + _REPEATS[times] for slot, times in self._slots)

    @lru_cache(1024)  # noqa: B019
    def entities(self, sorts: str) -> tuple[Sort | None, ...] | None:
        """What a bare IRI names as each argument, or None if arguments of these sorts are wrong."""
        if not (match := re.fullmatch(self._pattern, sorts)):
            return None
        filled = zip(self._slots, match.groups(), strict=True)
        return tuple(slot.entity for (slot, _), arguments in filled for _ in arguments)


SIGNATURES = {
    name: Signature(sort, slots)
    for sort, constructs in _CONSTRUCTS.items()
    for slots, names in constructs.items()
    for name in names.split()
}

"""The IRIs that the database itself knows. Their ids are part of the format: only ever append."""

import difflib

from obdb.labeling.geometric import ALLEN_RELATIONS
from obdb.schema.errors import DeclarationError, Place
from obdb.schema.terms.term import RDF, iri

RDFS = "http://www.w3.org/2000/01/rdf-schema#"
OWL = "http://www.w3.org/2002/07/owl#"
TIME = "http://www.w3.org/2006/time#"
OBDB = "urn:obdb:"
GEO = "http://www.opengis.net/ont/geosparql#"

FIRST_FREE_SERIAL = 1000
FIXED_IDS: dict[str, int] = {}


def _fixed(name: str) -> int:
    return FIXED_IDS.setdefault(name, len(FIXED_IDS) + 1)


TYPE = _fixed(RDF + "type")
SUBCLASS_OF = _fixed(RDFS + "subClassOf")
SUBPROPERTY_OF = _fixed(RDFS + "subPropertyOf")
DOMAIN = _fixed(RDFS + "domain")
RANGE = _fixed(RDFS + "range")
EQUIVALENT_CLASS = _fixed(OWL + "equivalentClass")
EQUIVALENT_PROPERTY = _fixed(OWL + "equivalentProperty")
INVERSE_OF = _fixed(OWL + "inverseOf")
SYMMETRIC_PROPERTY = _fixed(OWL + "SymmetricProperty")
TRANSITIVE_PROPERTY = _fixed(OWL + "TransitiveProperty")
CLASS_CLASSES = (_fixed(RDFS + "Class"), _fixed(OWL + "Class"))
PROPERTY_CLASSES = (
    _fixed(RDF + "Property"),
    _fixed(OWL + "ObjectProperty"),
    _fixed(OWL + "DatatypeProperty"),
    _fixed(OWL + "AnnotationProperty"),
)
ORDER_PROPERTY = _fixed(OBDB + "OrderProperty")
ORDER_PROPERTY_LOWER_CASE = _fixed(OBDB + "orderProperty")
SUBJECT_CONTAINS_OBJECT = _fixed(OBDB + "subjectContainsObject")
PROPAGATED_BY = _fixed(OBDB + "propagatedBy")
REVERSE_PROPAGATED_BY = _fixed(OBDB + "reversePropagatedBy")
LABELING_SCHEME = _fixed(OBDB + "labelingScheme")
COPY_LABELS = _fixed(OBDB + "copyLabels")
INTERVAL = _fixed(OBDB + "Interval")
ASSERTED = _fixed(OBDB + "asserted")
ACTIVE_SCHEME = _fixed(OBDB + "activeScheme")
LABEL_FROM = _fixed(OBDB + "labelFrom")
COUNTS_BACKWARDS = _fixed(OBDB + "countsBackwards")
AUTOMATIC = _fixed(OBDB + "Automatic")
BIT_VECTOR = _fixed(OBDB + "BitVector")
GEO_INTERVAL = _fixed(OBDB + "GeoInterval")
GEO_RECTANGLE = _fixed(OBDB + "GeoRectangle")
GEO_CIRCLE = _fixed(OBDB + "GeoCircle")
GEOMETRY = _fixed(OBDB + "Geometry")
LABEL_PROPERTIES = frozenset(
    _fixed(OBDB + name)
    for name in ("bound1", "bound2", "xmin", "xmax", "ymin", "ymax", "xcenter", "ycenter", "radius")
)
FIRST = _fixed(RDF + "first")
REST = _fixed(RDF + "rest")
NIL = _fixed(RDF + "nil")
_TO_SHAPES = [
    _fixed(GEO + name) for name in ("asWKT", "asGeoJSON", "hasGeometry", "hasDefaultGeometry")
]
_FAMILIES = {
    "sf": "Equals Disjoint Intersects Touches Within Contains Overlaps Crosses",
    "eh": "Equals Disjoint Meet Overlap Covers CoveredBy Inside Contains",
    "rcc8": "eq dc ec po tppi tpp ntpp ntppi",
}
RELATION_NAMES = tuple(start + end for start, ends in _FAMILIES.items() for end in ends.split())
_SIMPLE_FEATURES = [_fixed(GEO + name) for name in RELATION_NAMES[:8]]
TEMPORAL_RELATIONS = {
    _fixed(f"{TIME}interval{name}"): name for names in ALLEN_RELATIONS for name in names
}

DEGREE = _fixed(OBDB + "degree")
DEGREE_TERM = iri(OBDB + "degree")
SAME_AS = _fixed(OWL + "sameAs")
FROM_RESTRICTIONS = _fixed(OBDB + "fromRestrictions")
VECTOR_THRESHOLDS = _fixed(OBDB + "vectorThresholds")
VECTORS_OF = _fixed(OBDB + "vectorsOf")
REIFIES = _fixed(RDF + "reifies")
STATEMENT = _fixed(RDF + "Statement")
STATEMENT_PARTS = tuple(_fixed(RDF + name) for name in ("subject", "predicate", "object"))

# Every dictionary has these too, but a database of format 1 may have given them ids of its own.
# So the ids here are only those of a new database, and `Ontology.reserved` has the real ones.
_LINKS = ("asGML", "asKML", "hasSerialization", "defaultGeometry", "hasBoundingBox", "hasCentroid")
RESERVED_IDS = {GEO + name: n for n, name in enumerate((*RELATION_NAMES[8:], *_LINKS), 900)}

OBJECT_PROPERTY, DATATYPE_PROPERTY = PROPERTY_CLASSES[1:3]
GEOMETRIC_SCHEMES = frozenset({GEO_INTERVAL, GEO_RECTANGLE, GEO_CIRCLE, GEOMETRY})
SWITCHES = (SUBJECT_CONTAINS_OBJECT, COPY_LABELS, COUNTS_BACKWARDS, FROM_RESTRICTIONS)
DECLARING_PROPERTIES = frozenset(
    {*SWITCHES, PROPAGATED_BY, REVERSE_PROPAGATED_BY, LABELING_SCHEME, ACTIVE_SCHEME, LABEL_FROM}
    | {VECTOR_THRESHOLDS, VECTORS_OF}
)
OWN_IDS = frozenset(term for iri, term in FIXED_IDS.items() if iri.startswith(OBDB))

# Ordinary properties of the data, which the database treats like any other: they have no fixed id.
ANNOTATED_WITH = OBDB + "annotatedWith"
NOT_ANNOTATED_WITH = OBDB + "notAnnotatedWith"
DATA_PROPERTIES = (ANNOTATED_WITH, NOT_ANNOTATED_WITH)
MATCHES = OBDB + "matches"  # a function
MATCHES_HINT = 'Write FILTER obdb:matches(?text, "words").'
OWN_TERMS = (*(iri for iri in FIXED_IDS if iri.startswith(OBDB)), *DATA_PROPERTIES)


def check_own_term(iri: str, place: Place | None = None) -> None:
    """Refuses an IRI in obdb's namespace that means nothing."""
    if not iri.startswith(OBDB) or iri in OWN_TERMS or iri == OBDB:
        return
    if iri == MATCHES:
        raise DeclarationError("obdb:matches is a function", place=place, hint=MATCHES_HINT)
    name = iri.removeprefix(OBDB)
    known = [known.removeprefix(OBDB) for known in OWN_TERMS]
    close = difflib.get_close_matches(name, known, n=1)
    hint = f"Did you mean obdb:{close[0]}?" if close else f"The terms are: {', '.join(known)}."
    raise DeclarationError(f"obdb:{name} is not a term of obdb", place=place, hint=hint)

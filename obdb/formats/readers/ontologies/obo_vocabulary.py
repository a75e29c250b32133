"""The annotation properties that OBO's tags stand for."""

from pyoxigraph import NamedNode

from obdb.formats.readers.ontologies.obo_ids import OBO, OBO_IN_OWL
from obdb.schema.terms.vocabulary import OWL, RDFS

SCOPES = ("EXACT", "BROAD", "NARROW", "RELATED")

# Each tag's property, and the name that the OWL API gives it. Other tags are in oboInOwl as is.
_TAGS = {
    "id": (OBO_IN_OWL + "id", "id"),
    "name": (RDFS + "label", None),
    "comment": (RDFS + "comment", None),
    "remark": (RDFS + "comment", None),
    "is_obsolete": (OWL + "deprecated", None),
    "def": (OBO + "IAO_0000115", "definition"),
    "expand_expression_to": (OBO + "IAO_0000424", "expand expression to"),
    "expand_assertion_to": (OBO + "IAO_0000425", "expand assertion to"),
    "is_anti_symmetric": (OBO + "IAO_0000427", "antisymmetric property"),
    "replaced_by": (OBO + "IAO_0100001", "term replaced by"),
    "consider": (OBO_IN_OWL + "consider", "consider"),
    "shorthand": (OBO_IN_OWL + "shorthand", "shorthand"),
    "created_by": (OBO_IN_OWL + "created_by", "created by"),
    "creation_date": (OBO_IN_OWL + "creation_date", "creation date"),
    "format-version": (OBO_IN_OWL + "hasOBOFormatVersion", "has_obo_format_version"),
    "namespace": (OBO_IN_OWL + "hasOBONamespace", "has_obo_namespace"),
    "namespace-id-rule": (OBO_IN_OWL + "NamespaceIdRule", "namespace-id-rule"),
    "alt_id": (OBO_IN_OWL + "hasAlternativeId", "has_alternative_id"),
    "xref": (OBO_IN_OWL + "hasDbXref", "database_cross_reference"),
    "subset": (OBO_IN_OWL + "inSubset", "in_subset"),
    "subsetdef": (OBO_IN_OWL + "SubsetProperty", "subset_property"),
    "synonymtypedef": (OBO_IN_OWL + "SynonymTypeProperty", "synonym_type_property"),
    "has_synonym_type": (OBO_IN_OWL + "hasSynonymType", "has_synonym_type"),
    "scope": (OBO_IN_OWL + "hasScope", "has_scope"),
    **{
        scope: (f"{OBO_IN_OWL}has{scope.title()}Synonym", f"has_{scope.lower()}_synonym")
        for scope in SCOPES
    },
}
TAG_PROPERTIES = {tag: NamedNode(iri) for tag, (iri, _) in _TAGS.items()}
TAG_NAMES = {tag: name for tag, (_, name) in _TAGS.items() if name}

# The tags whose value is true or false, with the axiom that each gives for an object property.
BOOLEAN_TAGS = {
    "is_transitive": "TransitiveObjectProperty",
    "is_symmetric": "SymmetricObjectProperty",
    "is_asymmetric": "AsymmetricObjectProperty",
    "is_reflexive": "ReflexiveObjectProperty",
    "is_functional": "FunctionalObjectProperty",
    "is_inverse_functional": "InverseFunctionalObjectProperty",
    **dict.fromkeys(("is_anti_symmetric", "is_cyclic", "is_metadata_tag", "is_class_level"), ""),
    **dict.fromkeys(("is_obsolete", "is_anonymous", "builtin"), ""),
}
OBSOLESCENCE_REASON = NamedNode(OBO + "IAO_0000231")
TERMS_MERGED = NamedNode(OBO + "IAO_0000227")

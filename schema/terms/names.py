"""The properties whose values are names."""

import re

from obdb.schema.terms.vocabulary import RDFS
from obdb.schema.terms.words import fold

_SKOS = "http://www.w3.org/2004/02/skos/core#"
_OBO_IN_OWL = "http://www.geneontology.org/formats/oboInOwl#"

# The names by which a node is shown, the most fitting first.
PREFERRED_NAMES = (_SKOS + "prefLabel", RDFS + "label")
# After those, any property with such a local name: dcterms:title, schema:name, a table's column.
PREFERRED_LOCAL_NAMES = (
    *("title", "name", "label"),
    *("titre", "nom", "libelle", "titel", "naam", "titulo", "titolo", "nome", "nombre"),
)
NOTATIONS = (_SKOS + "notation", _OBO_IN_OWL + "id")
SYNONYMS = (
    _SKOS + "altLabel",
    _SKOS + "hiddenLabel",
    *(f"{_OBO_IN_OWL}has{scope}Synonym" for scope in ("Exact", "Narrow", "Broad", "Related", "")),
)

_ORDER = (*PREFERRED_NAMES, *PREFERRED_LOCAL_NAMES, *NOTATIONS, *SYNONYMS)


def precedence(prop: str) -> int | None:
    """The lower, the better the property's values name a node. None if they are not names."""
    if prop in _ORDER:
        return _ORDER.index(prop)
    local = fold(re.split("[/#:]", prop)[-1])
    return _ORDER.index(local) if local in PREFERRED_LOCAL_NAMES else None


def is_preferred(precedence: int) -> bool:
    return precedence < len(PREFERRED_NAMES) + len(PREFERRED_LOCAL_NAMES)

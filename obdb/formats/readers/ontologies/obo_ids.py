"""The IRIs of OBO's identifiers, such as GO:0005634."""

import re
from collections.abc import Mapping
from functools import lru_cache
from urllib.parse import quote

from pyoxigraph import NamedNode

from obdb.formats.readers.checked_terms import CheckedTerms
from obdb.formats.readers.ontologies.rdf_mapping import BUILT_IN
from obdb.rewriter.parser.prefixes import WELL_KNOWN_PREFIXES
from obdb.schema.limits import PREFIX_BYTES

OBO = "http://purl.obolibrary.org/obo/"
OBO_IN_OWL = "http://www.geneontology.org/formats/oboInOwl#"
PREDECLARED = {**BUILT_IN, "oboInOwl": OBO_IN_OWL, "dc": WELL_KNOWN_PREFIXES["dc"]}
URL = re.compile(r"(?:https?|ftp|file)://|urn:|mailto:")

_UNSAFE = re.compile(r"""[\0- "<>\[\\\]^`{|}#\x7f-\x9f]|%(?![0-9A-Fa-f]{2})""")
_MOST_PREFIXES = 1000


class OboIds:
    """Expands ids, and adds the id spaces that they use to `used`."""

    def __init__(
        self, terms: CheckedTerms, used: dict[str, str], id_spaces: Mapping[str, str] | None = None
    ) -> None:
        self._terms = terms
        self._used = used
        self._id_spaces = {**PREDECLARED, **(id_spaces or {})}
        self.own_namespace = OBO + "TEMP#"  # of ids without a prefix
        self.iri = lru_cache(2**12)(self._iri)

    def _iri(self, identifier: str) -> NamedNode:
        if URL.match(identifier):
            self._check_length(identifier)
            return self._terms.absolute(identifier)
        prefix, colon, local = identifier.partition(":")
        if not colon:
            return self._joined(self.own_namespace, identifier)
        namespace = self.namespace(prefix)
        if "_" in local and prefix not in self._id_spaces:
            namespace += "#"  # the standard's way to keep A:B_C apart from A_B:C
        return self._joined(namespace, local)

    def in_space(self, prefix: str, local: str) -> NamedNode:
        """The IRI that a query would get from the prefixed name."""
        return self._joined(self.namespace(prefix), local)

    def namespace(self, prefix: str) -> str:
        if not (namespace := self._id_spaces.get(prefix)):
            self._check_length(prefix)
            namespace = f"{OBO}{_encoded(prefix)}_"
            if prefix in WELL_KNOWN_PREFIXES:
                return namespace  # an undeclared skos: must not come to mean this in queries
        if len(self._used) < _MOST_PREFIXES:
            self._used.setdefault(prefix, namespace)
        return namespace

    def _joined(self, namespace: str, local: str) -> NamedNode:
        self._check_length(local)
        return self._terms.absolute(namespace + _encoded(local))

    def _check_length(self, text: str) -> None:
        if len(text) > 40:  # the limit is slow to look up, and ordinary ids are shorter
            PREFIX_BYTES.check(len(text), "this id", place=self._terms.place())


def _encoded(text: str) -> str:
    return _UNSAFE.sub(lambda match: quote(match[0], safe=""), text)

"""What OWL's two structural syntaxes share: prefixes, and the bound on nesting."""

from pyoxigraph import NamedNode

from obdb.formats.readers.checked_terms import CheckedTerms
from obdb.formats.readers.ontologies.rdf_mapping import BUILT_IN
from obdb.schema.limits import DATA_NESTING, PREFIX_BYTES

_MOST_PREFIXES = 1000  # that the database is to remember


class OwlNames:
    def __init__(self, terms: CheckedTerms, declared: dict[str, str]) -> None:
        """The prefixes that the document declares are added to `declared`."""
        self._terms = terms
        self._declared = declared
        self.namespaces = {**BUILT_IN, "xml": "http://www.w3.org/XML/1998/namespace"}
        self._deepest = DATA_NESTING.value

    def declare(self, prefix: str, namespace: str) -> None:
        PREFIX_BYTES.check(len(namespace), "the IRI of this prefix", place=self._terms.place())
        self.namespaces[prefix] = namespace
        if len(self._declared) < _MOST_PREFIXES:
            self._declared.setdefault(prefix, namespace)

    def abbreviated(self, name: str) -> NamedNode:
        prefix, colon, local = name.partition(":")
        if not colon:
            prefix, local = "", name
        if (namespace := self.namespaces.get(prefix)) is None:
            hint = "Declare it before its use, or write the IRI in full."
            self._terms.refuse(f"the prefix {prefix}: has not been declared", hint)
        return self._terms.absolute(namespace + local)

    def check_depth(self, depth: int) -> None:
        if depth > self._deepest:
            raise DATA_NESTING.refusal("the nesting of this axiom", place=self._terms.place())

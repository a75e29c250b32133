"""How likely a node is to be what a linked column means, whatever its name."""

from collections.abc import Collection
from enum import IntEnum

from obdb.operations.vocabularies import SKOS
from obdb.rewriter.sql.scans.scan import EVERY_GRAPH, ScanSql
from obdb.rewriter.sql.scans.stored import stored_rows
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.ontology.relations import Origin, properties_in
from obdb.schema.sql import Aliases, Connection, one_of
from obdb.schema.terms.dictionary import find_ids
from obdb.schema.terms.ids import INLINE_ZERO
from obdb.schema.terms.term import RDF, Kind, iri
from obdb.schema.terms.vocabulary import OWL, TYPE

# A thesaurus often names a group after its main concept.
_NOT_SUBJECTS = (
    *(SKOS + name for name in ("ConceptScheme", "Collection", "OrderedCollection")),
    *(OWL + name for name in ("Ontology", "ObjectProperty", "DatatypeProperty")),
    *(OWL + "AnnotationProperty", RDF + "Property"),
    "http://purl.org/iso25964/skos-thes#ConceptGroup",
    "http://purl.org/iso25964/skos-thes#ThesaurusArray",
)
_TRUE = INLINE_ZERO[Kind.BOOLEAN] + 1


class Standing(IntEnum):
    FITTING = 0  # in the order, or of the same class as its nodes; without an order, any node
    OUTSIDE = 1
    ASIDE = 2  # a group of concepts, a property, or deprecated
    ROW = 3  # of the class that is being imported


class Nodes:
    """Asks the stored triples about many nodes at once."""

    def __init__(self, connection: Connection, catalog: Catalog) -> None:
        self._connection, self._catalog = connection, catalog

    def existing(self, iris: Collection[str]) -> dict[str, int]:
        """Those that are in some triple. The dictionary also keeps terms that no longer are."""
        ids = self._ids(iris)
        found = self._in_triples(self._catalog.present, set(ids.values()))
        return {name: node for name, node in ids.items() if node in found}

    def standings(self, nodes: set[int], order: int | None, of_class: str) -> dict[int, Standing]:
        ids = self._ids([*_NOT_SUBJECTS, OWL + "deprecated", of_class])
        fitting = self._in_order(nodes, order) if order else set()
        found = dict.fromkeys(nodes, Standing.OUTSIDE if order else Standing.FITTING)
        rows = self._having(nodes, TYPE, [ids[of_class]] if of_class in ids else [])
        found |= dict.fromkeys(rows, Standing.ROW) | dict.fromkeys(fitting, Standing.FITTING)
        aside = self._having(nodes, TYPE, [ids[name] for name in _NOT_SUBJECTS if name in ids])
        aside |= self._having(nodes, ids.get(OWL + "deprecated", 0), [_TRUE])
        return found | dict.fromkeys(aside - rows, Standing.ASIDE)

    def _ids(self, iris: Collection[str]) -> dict[str, int]:
        return {term.lex: node for term, node in find_ids(self._connection, map(iri, iris)).items()}

    def _scan(self, properties: Collection[int], up_to: Origin = Origin.ASSERTED) -> ScanSql:
        return stored_rows(self._catalog, Aliases(), properties, EVERY_GRAPH, up_to=up_to)

    def _values(self, scan: ScanSql, column: str) -> set[int]:
        query = scan.select(column, distinct=True)
        return {node for (node,) in self._connection.execute(query)}

    def _having(self, nodes: set[int], prop: int, values: Collection[int]) -> set[int]:
        if not (nodes and values):
            return set()
        scan = self._scan([prop])
        scan.body.where(one_of(scan.s, nodes), one_of(scan.o, values))
        return self._values(scan, "s")

    def _in_triples(
        self, properties: Collection[int], nodes: set[int], up_to: Origin = Origin.ASSERTED
    ) -> set[int]:
        found: set[int] = set()
        for end in "so":
            if left := nodes - found:
                scan = self._scan(properties, up_to)
                scan.body.where(one_of(getattr(scan, end), left))
                found |= self._values(scan, end)
        return found

    def _in_order(self, nodes: set[int], order: int) -> set[int]:
        """A lone top concept has no edge, so its class, or its lack of one, counts too."""
        edges = properties_in(self._catalog.reasoner.entailed(order))
        found = self._in_triples(edges, nodes, max(Origin))
        if left := nodes - found:
            members, types = self._scan(edges, max(Origin)).select("s"), self._scan([TYPE])
            types.body.where(f"{types.s} IN ({members})")
            if classes := self._values(types, "o"):
                return found | self._having(left, TYPE, classes)
            found |= left - self._in_triples([TYPE], left)
        return found

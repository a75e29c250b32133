"""The nodes that are under another, to which a search can be limited."""

from collections.abc import Iterator

from obdb.execution.read_transaction import ReadTransaction
from obdb.operations.vocabularies import OBO, SKOS
from obdb.rewriter.parser.prefixes import WELL_KNOWN_PREFIXES
from obdb.rewriter.sql.scans.scanner import Scanner
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.errors import UsageError
from obdb.schema.ontology.model import Characteristic
from obdb.schema.ontology.relations import (
    EMPTY,
    Given,
    Relation,
    Spread,
    beneath,
    edges_of,
    inverse,
    spread,
    union,
)
from obdb.schema.sql import Connection, nested, union_all
from obdb.schema.terms.dictionary import find_ids
from obdb.schema.terms.prefixes import read_prefixes
from obdb.schema.terms.term import iri
from obdb.schema.terms.vocabulary import TYPE

# Each with whether its subject is the upper end.
_BROADER = {"broader": False, "broaderTransitive": False, "narrower": True}
_BROADER |= {"narrowerTransitive": True}
_MEMBERSHIP = {"inScheme": False, "topConceptOf": False, "hasTopConcept": True, "member": True}


def node_named(connection: Connection, name: str) -> int:
    """The id of an IRI, which may be in brackets, or of a prefixed name."""
    text = str(name).strip().removeprefix("<").removesuffix(">")
    prefix, colon, local = text.partition(":")
    namespace = {**WELL_KNOWN_PREFIXES, **read_prefixes(connection)}.get(prefix)
    meant = [iri(text)]
    if colon:
        meant.append(iri(namespace + local if namespace else f"{OBO}{prefix}_{local}"))
    if not text.isprintable() or not (ids := find_ids(connection, meant)):
        raise UsageError(
            f"the database has no node {text[:200]!r} to search under",
            hint="Give its IRI or its prefixed name. A search for its name shows that.",
        )
    return next(ids[term] for term in meant if term in ids)


class Scope:
    """A node, its instances, and all that is below it in an order or in a thesaurus."""

    def __init__(self, transaction: ReadTransaction, top: int) -> None:
        self._connection = connection = transaction.connection
        self._scanner = Scanner(transaction.catalog, transaction.lookups)
        self._top = top
        ways = dict.fromkeys(_ways_up(connection, transaction.catalog))
        below = {way: self._below(way) for way in ways if way != EMPTY}
        tests = ", ".join(f"EXISTS {nested(query)}" for query in below.values())
        [found] = connection.execute(f"SELECT {tests}")
        self._ways = {way: below[way] for way, has_any in zip(below, found, strict=True) if has_any}

    @property
    def nodes(self) -> str:
        """A query for each of them, as `s`, at least once."""
        return union_all([f"SELECT {self._top}::bigint AS s", *map(nested, self._ways.values())])

    def has_at_most(self, count: int) -> bool:
        query = f"SELECT FROM {nested(self.nodes)} AS nodes OFFSET {count} LIMIT 1"
        return not self._connection.execute(query).rowcount

    def has(self, node: str) -> str:
        """A condition on an id. Without labels to compare, all the nodes are listed once."""
        tests = [
            self._scanner.rows(way, node, self._top).body.exists(fenced=True)
            if self._is_labelled(way)
            else f"({node} IN {nested(below)}) IS TRUE"
            for way, below in self._ways.items()
        ]
        return f"({' OR '.join([f'{node} = {self._top}', *tests])})"

    def _below(self, way: Relation) -> str:
        return self._scanner.rows(way, None, self._top).select("s")

    def _is_labelled(self, way: Relation) -> bool:
        return not any(
            isinstance(part, Given)
            or (isinstance(part, Spread) and not self._scanner.hierarchy_of(part.steps))
            for part in beneath(way)
        )


def _ways_up(connection: Connection, catalog: Catalog) -> Iterator[Relation]:
    """Relations from a node to those that it is under."""
    entailed, ontology = catalog.reasoner.entailed, catalog.ontology
    yield entailed(TYPE)
    downward = ontology.having(Characteristic.SUBJECT_CONTAINS_OBJECT)
    for order in sorted(ontology.having(Characteristic.ORDER)):
        yield inverse(entailed(order), order in downward)

    # SKOS counts without any declaration.
    ids = find_ids(connection, [iri(SKOS + name) for name in (*_BROADER, *_MEMBERSHIP)])
    broader, membership = (
        union(
            inverse(edges_of(entailed(ids[prop])), is_downward)
            for name, is_downward in names.items()
            if (prop := iri(SKOS + name)) in ids
        )
        for names in (_BROADER, _MEMBERSHIP)
    )
    yield spread(broader, broader)
    yield inverse(spread(inverse(membership), inverse(union([broader, membership]))))

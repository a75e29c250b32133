"""The store behind rdflib's `Graph(store="obdb")` and `Dataset(store="obdb")`."""

import logging
from collections.abc import Generator, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

import rdflib
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID, Graph
from rdflib.plugins.stores.memory import Memory
from rdflib.query import Result
from rdflib.store import VALID_STORE, Store
from rdflib.term import BNode, Node, URIRef

from obdb.arguments import TRUE_UNLESS_SET, bindings_of, graph_name, name_of, stated
from obdb.database import Database, connect, session_of
from obdb.formats.writers.ntriples import iri_text
from obdb.integrations.rdflib_terms import from_rdflib
from obdb.operations.update import run_update
from obdb.rewriter import algebra
from obdb.rewriter.algebra import Modify, Operation, QuadTemplate, Variable
from obdb.rewriter.compiler import Options
from obdb.rewriter.parser import parse_update
from obdb.schema.errors import UnsupportedError, UsageError
from obdb.schema.terms.term import RESOURCE_KINDS, Kind, Term

log = logging.getLogger("obdb")

_UNION = "__UNION__"  # rdflib's name for it
_BATCH = 2000
_S, _P, _O, _G = map(Variable, "spog")
_IN_DEFAULT, _IN_NAMED = QuadTemplate(_S, _P, _O), QuadTemplate(_S, _P, _O, _G)


class ObdbStore(Store):
    """Each call that writes is a transaction, unless it is within `database.transaction()`.

    Reads see the inferred triples too, while `infer` is true. Until that is assigned, the
    database's setting decides.
    """

    context_aware = True
    graph_aware = True

    def __init__(self, configuration: str | None = None, identifier: Any = None) -> None:
        self.infer = TRUE_UNLESS_SET
        self._database: Database | None = None
        self._unnamed: Any = None
        self._prefixes = Memory()
        super().__init__(configuration, identifier)

    @property
    def database(self) -> Database:
        """The database given to `open`, or else the one that `obdb.connect()` opens."""
        if self._database is None:
            self._database = connect()
        return self._database

    def open(self, configuration: Any, create: bool = False) -> int:
        self.close()
        self._database = connect(configuration, create=create)
        return VALID_STORE

    def close(self, commit_pending_transaction: bool = False) -> None:
        if self._database is not None:
            self._database.close()

    def destroy(self, configuration: str) -> None:
        raise UnsupportedError(
            "a database cannot be destroyed through rdflib",
            hint="Empty it with the update DROP ALL, or delete its folder.",
        )

    def add(self, triple: Any, context: Any, quoted: bool = False) -> None:
        if quoted:
            raise UnsupportedError("obdb stores no N3 formulas")
        self.addN([(*triple, context)])

    def addN(self, quads: Iterable[Any]) -> None:
        waiting = iter(quads)
        with self.database.transaction():
            while batch := list(islice(waiting, _BATCH)):
                rows = [(*_triple(quad[:3]), self._term_of(quad[3])) for quad in batch]
                for template in (_IN_DEFAULT, _IN_NAMED):
                    # As values, blank nodes stay themselves; in a template they would be new.
                    own = tuple(row for row in rows if (row[3] is None) == (template.graph is None))
                    if own:
                        self._run([Modify((), (template,), algebra.Values((_S, _P, _O, _G), own))])

    def remove(self, triple: Any, context: Any = None) -> None:
        anything = algebra.Bgp((algebra.TriplePattern(_S, _P, _O),))
        name = self._name_of(context)
        operations = []
        if name is None:
            operations.append(Modify((_IN_DEFAULT,), (), anything))
        if name is not None or context is None:
            operations.append(Modify((_IN_NAMED,), (), algebra.Graph(_G, anything)))
        self._run(operations, Options(infer=False, bindings=bindings_of(_given(triple, name))))

    def triples(self, triple_pattern: Any, context: Any = None) -> Iterator[Any]:
        for row in self._matching("?s ?p ?o", triple_pattern, context):
            triple = tuple(row)
            yield triple, self.contexts(triple) if context is None else iter([context])

    def __len__(self, context: Any = None) -> int:
        [(count,)] = self._matching("(COUNT(*) AS ?n)", (None, None, None), context)
        return int(count)

    def _matching(self, selected: str, triple: Any, context: Any) -> Iterable[Any]:
        name = self._name_of(context)
        pattern = "?s ?p ?o" if name is None else "GRAPH ?g { ?s ?p ?o }"
        given = _given(triple, name)
        # With its property in the text, a pattern reads that property's tables alone.
        if isinstance(prop := given.get("p"), URIRef):
            with suppress(UsageError):  # SPARQL cannot spell every URIRef
                text = iri_text(name_of("property", prop).lex)
                pattern = pattern.replace("?p", text) + f" BIND({text} AS ?p)"
        return self.database.query(
            f"SELECT {selected} {{ {pattern} }}",
            bindings=given,
            infer=self.infer,
            union_default_graph=context is None,
        )

    def contexts(self, triple: Any = None) -> Generator[Graph, None, None]:
        default = Graph(self, self._unnamed or DATASET_DEFAULT_GRAPH_ID)
        if triple is None or next(self.triples(triple, default), None):
            yield default
        pattern = "" if triple is None else "?s ?p ?o"
        query = f"SELECT DISTINCT ?g {{ GRAPH ?g {{ {pattern} }} }}"
        given = _given(triple, None) if triple else None
        for (name,) in list(self.database.query(query, bindings=given, infer=self.infer)):
            yield Graph(self, name)

    def add_graph(self, graph: Graph) -> None:
        if isinstance(name := self._name_of(graph), URIRef) and not self.database.has_graph(name):
            self._run([algebra.Create(graph_name(name), silent=True)])

    def remove_graph(self, graph: Graph) -> None:
        self._run([algebra.Clear(self._term_of(graph) or "DEFAULT", drop=True, silent=True)])

    def query(
        self, query: Any, initNs: Any, initBindings: Any, queryGraph: Any, **options: Any
    ) -> Result:
        text, base = _text_of(query, initNs, options.pop("base", None))
        if (graph := self._graph_in_use(queryGraph)) is not None:
            options.setdefault("default_graphs", [graph.lex])
        options = {"infer": self.infer, "union_default_graph": queryGraph == _UNION} | options
        with self.database.query(text, bindings=initBindings, base=base, **options) as found:
            for warning in found.warnings:  # rdflib's results have no place for them
                log.warning(warning)
            result = Result(found.form)
            if found.form == "ASK":
                result.askAnswer = bool(found)
            elif found.form == "SELECT":
                result.vars = found.vars
                result.bindings = [
                    {rdflib.Variable(name): term for name, term in row.asdict().items()}
                    for row in found
                ]
            else:
                result.graph = Graph()
                result.graph += map(tuple, found)
        return result

    def update(
        self, update: Any, initNs: Any, initBindings: Any, queryGraph: Any, **options: Any
    ) -> None:
        text, base = _text_of(update, initNs, options.pop("base", None))
        if options:
            raise UsageError(f"an update through rdflib has no option {min(options)}")
        graph = self._graph_in_use(queryGraph)
        operations = [_within(graph, each) for each in parse_update(text, base=base)]
        union = queryGraph == _UNION
        self._run(
            operations,
            Options(
                stated(self.infer), union_default_graph=union, bindings=bindings_of(initBindings)
            ),
        )

    def bind(self, prefix: str, namespace: URIRef, override: bool = True) -> None:
        self._prefixes.bind(prefix, namespace, override)

    def prefix(self, namespace: URIRef) -> str | None:
        return self._prefixes.prefix(namespace)

    def namespace(self, prefix: str) -> URIRef | None:
        return self._prefixes.namespace(prefix)

    def namespaces(self) -> Iterator[tuple[str, URIRef]]:
        return self._prefixes.namespaces()

    def _run(self, operations: Iterable[Operation], options: Options | None = None) -> None:
        # rdflib's methods return no report.
        report = run_update(session_of(self.database), list(operations), options or Options())
        for warning in report.warnings:
            log.warning(warning)

    def _name_of(self, context: Any) -> Node | None:
        """A graph's name, or None for the default graph, to which rdflib gives a blank node."""
        name: Node | None = getattr(context, "identifier", context)
        if name == DATASET_DEFAULT_GRAPH_ID:
            self._unnamed = self._unnamed or name
        elif isinstance(name, BNode) and self._unnamed is None and not self._exists(name):
            self._unnamed = name
        return None if name in (self._unnamed, DATASET_DEFAULT_GRAPH_ID) else name

    def _exists(self, graph: BNode) -> bool:
        return bool(self.database.query("ASK { GRAPH ?g {} }", bindings={"g": graph}))

    def _term_of(self, context: Any) -> Term | None:
        name = self._name_of(context)
        return None if name is None else from_rdflib(name)

    def _graph_in_use(self, query_graph: Any) -> Term | None:
        graph = None if query_graph == _UNION else self._term_of(query_graph)
        if graph is not None and graph.kind is not Kind.IRI:
            raise UnsupportedError(
                "a graph with a blank name cannot be the default graph of a query or an update",
                hint="Ask the Dataset instead, with GRAPH ?g and a binding for ?g.",
            )
        return graph


def _triple(nodes: Iterable[Node]) -> tuple[Term, Term, Term]:
    subject, prop, value = map(from_rdflib, nodes)
    if subject.kind not in RESOURCE_KINDS or prop.kind is not Kind.IRI:
        raise UsageError("a subject must be an IRI or a blank node, and a predicate an IRI")
    for term in (subject, prop, value):
        if term.kind is Kind.IRI:
            name_of("node", term.lex)
    return subject, prop, value


def _given(triple: Iterable[Node | None], graph: Node | None) -> dict[str, Node]:
    return {
        name: node for name, node in zip("spog", (*triple, graph), strict=True) if node is not None
    }


def _text_of(request: Any, prefixes: Mapping[str, Any], base: str | None) -> tuple[str, str | None]:
    if not isinstance(request, str):
        if not hasattr(request, "_original_args"):
            raise UnsupportedError("give SPARQL as text, or from prepareQuery or prepareUpdate")
        request, own_prefixes, base = request._original_args
        prefixes = {**prefixes, **own_prefixes}
    # On the first line, so that the lines of errors stay right. The text's own come later and win.
    used = (
        f"PREFIX {name}: {iri_text(str(iri))} "
        for name, iri in prefixes.items()
        if f"{name}:" in request
    )
    return "".join(used) + request, base


def _within(graph: Term | None, operation: Operation) -> Operation:
    """The operation, with this graph in the place of the default graph."""
    match operation:
        case Modify(with_graph=None):
            return replace(operation, with_graph=graph)
        case algebra.Load(graph=None):
            return replace(operation, graph=graph)
        case algebra.Clear(target="DEFAULT") if graph:
            return replace(operation, target=graph, silent=True)
        case algebra.Transfer():
            return replace(
                operation, source=operation.source or graph, target=operation.target or graph
            )
    return operation

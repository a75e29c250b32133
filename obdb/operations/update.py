"""Carries out the operations of SPARQL Update."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from uuid import uuid4

from obdb.execution.caches import CatalogCache
from obdb.execution.deadline import Deadline
from obdb.execution.federation import RemoteAccess
from obdb.execution.planning import plan_query
from obdb.execution.read_transaction import ReadTransaction
from obdb.execution.session import Session
from obdb.formats.readers.detection import named_format, names_table
from obdb.formats.readers.flaws import flaws_of_term
from obdb.formats.writers.ntriples import join_triple
from obdb.operations import annotating
from obdb.operations.copying import copying_warning
from obdb.operations.insert import FLAW_ADVICE, Insertion
from obdb.operations.load import load
from obdb.rewriter import algebra
from obdb.rewriter.algebra import Call, Node, Operation, QuadTemplate, Query, Variable
from obdb.rewriter.algebra.notation import show
from obdb.rewriter.algebra.traversal import walk
from obdb.rewriter.compiler import Options
from obdb.rewriter.constants import constants_of, refuse_degree_as_property
from obdb.rewriter.hints.annotations import TRIPLE_TERM_AS_SUBJECT, is_triple_term
from obdb.rewriter.sql.scans.scan import Graphs
from obdb.rewriter.sql.scans.stored import stored_rows
from obdb.schema.errors import LimitError, ParseError, RemoteError, UpdateError, UsageError
from obdb.schema.sql import Aliases
from obdb.schema.terms.ids import DEFAULT_GRAPH
from obdb.schema.terms.term import RESOURCE_KINDS, Kind, Quad, Term, blank
from obdb.storage.dumping import find_graph
from obdb.storage.encoding.encoder import Encoder
from obdb.storage.progress import Progress
from obdb.storage.quads import G, Spool
from obdb.storage.tables.copy_protocol import read_quads_of
from obdb.storage.writer import Writer

_BATCH = 20_000
_MOST_EXPLAINED = 10


@dataclass(frozen=True)
class UpdateReport:
    """What `Database.update` did.

    Attributes:
        added: How many asserted triples are new.
        removed: How many asserted triples are gone.
        warnings: Messages about what is probably a mistake.
    """

    added: int = 0
    removed: int = 0
    warnings: tuple[str, ...] = ()


def run_update(
    session: Session,
    operations: Sequence[Operation],
    options: Options,
    remote: RemoteAccess | None = None,
    deadline: Deadline | None = None,
    progress: Progress | None = None,
) -> UpdateReport:
    """Runs the operations as one write."""
    deadline = deadline or Deadline(None)

    def work(writer: Writer) -> UpdateReport:
        return Updater(writer, options, remote or RemoteAccess(), deadline).run(operations)

    return session.write(work, deadline, progress)


class Updater:
    def __init__(
        self, writer: Writer, options: Options, remote: RemoteAccess, deadline: Deadline
    ) -> None:
        self._writer = writer
        self._connection = writer.connection
        self._options = options
        self._remote = remote
        self._deadline = deadline
        self._added = self._removed = 0
        self._warnings: list[str] = []
        self._unlinked: list[Quad] = []  # the first few triples of rdf:reifies that were deleted

    def run(self, operations: Sequence[Operation]) -> UpdateReport:
        constants_of(tuple(operations))
        for operation in operations:
            self._writer.watch.check()
            if isinstance(operation, algebra.Modify):
                self._modify(operation)
                continue
            try:
                with self._writer.savepoint():
                    self._manage(operation)
            except (UpdateError, RemoteError, ParseError, LimitError) as error:
                if not operation.silent:
                    raise
                if isinstance(operation, algebra.Load):
                    self._warnings.append(f"LOAD SILENT failed: {error.cause}")
        self._warnings += annotating.orphaned_annotations(self._unlinked, self._first_value)
        self._warnings += self._writer.warnings()
        return UpdateReport(self._added, self._removed, tuple(dict.fromkeys(self._warnings)))

    def _manage(self, operation: Operation) -> None:
        match operation:
            case algebra.Load():
                self._load(operation)
            case algebra.Create():
                if find_graph(self._connection, operation.graph) is not None:
                    raise UpdateError(f"the graph <{operation.graph.lex}> exists already")
                self._make_graph(operation.graph)
            case algebra.Clear():
                self._clear(operation)
            case algebra.Transfer():
                self._transfer(operation)

    def _modify(self, operation: algebra.Modify) -> None:
        if any(is_triple_term(quad.subject) for quad in operation.insert):
            if operation.pattern is None:
                cause = "INSERT DATA has a triple term as a subject, which RDF does not allow"
                raise UpdateError(cause, hint="To say something of a triple, write << ... >>.")
            self._warnings.append(TRIPLE_TERM_AS_SUBJECT)
        if operation.pattern is None and any(
            isinstance(quad.subject, Term) and quad.subject.kind not in RESOURCE_KINDS
            for quad in operation.insert
        ):
            raise UpdateError("INSERT DATA has a literal as a subject, which RDF does not allow")
        encoder = Encoder(self._connection)
        for quad in operation.delete:
            refuse_degree_as_property(quad.predicate)
        connection, catalog = self._connection, self._writer.catalog
        links = annotating.links_in(operation.delete)
        stated = annotating.stated_by_annotating(operation.insert, catalog)
        with Spool() as remove, Spool() as graded, Insertion(connection, encoder) as insertion:
            for solutions in self._solutions(operation):
                unlinked = (q for q, _ in _instantiate(links, solutions, operation.with_graph))
                self._unlinked += islice(unlinked, annotating.MOST_REIFIERS - len(self._unlinked))
                for batch in self._batches(stated, solutions, operation.with_graph):
                    quads = encoder.encode([quad for quad, _ in batch], create=False)
                    graded.add(annotating.with_stored_degrees(connection, catalog, quads))
                for batch in self._batches(operation.delete, solutions, operation.with_graph):
                    remove.add(encoder.encode([quad for quad, _ in batch], create=False))
                for batch in self._batches(operation.insert, solutions, operation.with_graph):
                    insertion.add(batch)
            added_before, copying = self._added, self._copying_warning(operation)
            removed = self._apply(remove, insertion.finish())
            self._warnings += insertion.warnings(self._writer.catalog, self._added - added_before)
            self._warnings += annotating.lost_degrees(connection, self._writer.catalog, graded)
        if copying and self._added > added_before:
            self._warnings.append(copying)
        if operation.pattern is None and removed < len(operation.delete) <= _MOST_EXPLAINED:
            self._warn_of_entailed(operation.delete)

    def _batches(
        self,
        template: Sequence[QuadTemplate],
        solutions: Iterable[Mapping[Node, Term | None]],
        default_graph: Term | None,
    ) -> Iterator[list[tuple[Quad, list[Term]]]]:
        quads = _instantiate(template, solutions, default_graph)
        while batch := list(islice(quads, _BATCH)):
            self._deadline.seconds_left()
            yield batch

    def _solutions(self, operation: algebra.Modify) -> Iterator[list[dict[Node, Term | None]]]:
        if operation.pattern is None:
            yield [{}]
            return
        if self._options.dataset and (operation.using or operation.with_graph):
            raise UsageError("the update has USING or WITH, and a dataset was given as well")
        templates = walk((operation.delete, operation.insert))
        variables = tuple({node: None for node in templates if isinstance(node, Variable)})
        query = Query(
            "SELECT", algebra.Project(operation.pattern, variables), operation.using, variables
        )
        options = replace(self._options, default_graph=operation.with_graph)
        plan = plan_query(self._transaction(), query, options, self._remote)
        self._warnings += plan.warnings
        with self._connection.cursor(name="solutions") as cursor:
            cursor.execute(plan.sql)
            while rows := cursor.fetchmany(_BATCH):
                yield [dict(zip(variables, row, strict=True)) for row in plan.decode(rows)]

    def _copying_warning(self, operation: algebra.Modify) -> str | None:
        if operation.pattern is None or not operation.insert:
            return None
        transaction = self._transaction()
        options = replace(self._options, default_graph=operation.with_graph)
        if not options.with_defaults(transaction.catalog).infer:
            return None

        def ask(pattern: algebra.Pattern) -> bool:
            query = Query("ASK", pattern, operation.using)
            plan = plan_query(transaction, query, options, self._remote)
            return bool(self._connection.execute(plan.sql).rowcount)

        return copying_warning(operation, transaction.catalog, transaction.lookups, ask)

    def _warn_of_entailed(self, quads: Sequence[QuadTemplate]) -> None:
        transaction = self._transaction()
        for quad, _ in _instantiate(quads, [{}], None):
            triple, graph = quad[:3], quad[3]
            pattern: algebra.Pattern = algebra.Bgp((algebra.TriplePattern(*triple),))
            pattern = algebra.Graph(graph, pattern) if graph else pattern
            plan = plan_query(transaction, Query("ASK", pattern), Options(), self._remote)
            if self._connection.execute(plan.sql).rowcount:
                shown = " ".join(show(node, ()) for node in triple)
                self._warnings.append(f"{shown} still holds: it is inferred from other triples")

    def _first_value(self, pattern: algebra.Pattern, variable: Variable) -> Term | None:
        first = algebra.Slice(algebra.Project(pattern, (variable,)), offset=0, limit=1)
        query = Query("SELECT", first, variables=(variable,))
        plan = plan_query(self._transaction(), query, Options(infer=False), self._remote)
        rows = plan.decode(self._connection.execute(plan.sql).fetchall())
        return next((row[0] for row in rows), None)

    def _transaction(self) -> ReadTransaction:
        return ReadTransaction(self._connection, CatalogCache(self._writer.catalog), self._deadline)

    def _apply(self, remove: Spool, add: Spool) -> int:
        removed, added = self._writer.change(remove, add)
        self._removed += removed
        self._added += added
        return removed

    def _load(self, operation: algebra.Load) -> None:
        opened = self._remote.open(operation.source.lex, self._deadline.seconds_left())
        with opened as (stream, media_type, base):
            format = _rdf_format(media_type)
            report = load(self._writer, [stream], graph=operation.graph, format=format, base=base)
        self._added += report.added
        self._warn_of_flaws(operation.graph)
        self._warnings += report.warnings

    def _clear(self, operation: algebra.Clear) -> None:
        if isinstance(operation.target, Term):
            graphs = {self._existing_graph(operation.target)}
        else:
            graphs = set() if operation.target == "NAMED" else {DEFAULT_GRAPH}
            if operation.target != "DEFAULT":
                graphs |= {graph for (graph,) in self._connection.execute("TABLE obdb_data.graph")}
        with Spool() as remove, Spool() as add:
            self._read_graphs(graphs, remove)
            self._apply(remove, add)
        if operation.drop:
            self._writer.forget_graphs(graphs)

    def _transfer(self, operation: algebra.Transfer) -> None:
        source = self._existing_graph(operation.source)
        if operation.source == operation.target:
            return
        target = self._make_graph(operation.target)
        with Spool() as remove, Spool() as add:
            self._read_graphs({source}, add, into=target)
            emptied = {"ADD": set(), "COPY": {target}, "MOVE": {source, target}}[operation.verb]
            self._read_graphs(emptied, remove)
            self._apply(remove, add)
        if operation.verb == "MOVE":
            self._writer.forget_graphs([source])

    def _read_graphs(self, graphs: set[int], spool: Spool, into: int | None = None) -> None:
        catalog = self._writer.catalog
        scan = stored_rows(catalog, Aliases(), catalog.present, Graphs(frozenset(graphs)))
        for quads in read_quads_of(self._connection, scan):
            if into is not None:
                quads[:, G] = into
            spool.add(quads)

    def _existing_graph(self, name: Term | None) -> int:
        if name is None:
            return DEFAULT_GRAPH
        if (graph := find_graph(self._connection, name)) is None:
            raise UpdateError(
                f"there is no graph <{name.lex}>", hint="Add SILENT if that is no fault."
            )
        return graph

    def _make_graph(self, name: Term | None) -> int:
        if name is None:
            return DEFAULT_GRAPH
        graph = Encoder(self._connection).ids([name])[name]
        self._writer.register_graphs([graph])
        self._warn_of_flaws(name)
        return graph

    def _warn_of_flaws(self, graph: Term | None) -> None:
        for flaw in flaws_of_term(graph) if graph else ():
            self._warnings.append(f"a graph is named by the {flaw}. {FLAW_ADVICE}")


def _rdf_format(media_type: str | None) -> str | None:
    """The format that a media type names, or None to detect it, as for plain text or bytes."""
    if media_type in (None, "text/plain"):
        return None
    try:
        if not names_table(str(media_type)):
            named_format(str(media_type))
    except UsageError:
        return None
    return media_type


def _instantiate(
    template: Sequence[QuadTemplate],
    solutions: Iterable[Mapping[Node, Term | None]],
    default_graph: Term | None,
) -> Iterator[tuple[Quad, list[Term]]]:
    """The template's quads for each solution, with their degrees.

    As the specification says, it leaves out any with an unbound variable, or that is not valid RDF.
    """
    blanks = {
        node for node in walk(tuple(template)) if isinstance(node, Term) and node.kind is Kind.BLANK
    }
    for solution in solutions:
        if blanks:
            solution = {**solution, **{node: blank(uuid4().hex) for node in blanks}}
        for quad in template:
            nodes = (quad.subject, quad.predicate, quad.object, quad.graph or default_graph)
            s, p, o, g = (_value(node, solution) if node else None for node in nodes)
            if not (isinstance(s, Term) and isinstance(p, Term) and isinstance(o, Term)):
                continue
            if s.kind not in RESOURCE_KINDS or p.kind is not Kind.IRI:
                continue
            values = (solution.get(value, value) for _, value in quad.annotations)
            degrees = [value for value in values if isinstance(value, Term)]
            if isinstance(g, Term) and g.kind in RESOURCE_KINDS:
                yield (s, p, o, g), degrees
            elif nodes[3] is None:
                yield (s, p, o, None), degrees


def _value(node: Node | Call, solution: Mapping[Node, Term | None]) -> Node | None:
    if not isinstance(node, Call):
        return solution.get(node, node)
    s, p, o = (_value(part, solution) for part in node.arguments if isinstance(part, Node | Call))
    if isinstance(s, Term) and isinstance(p, Term) and isinstance(o, Term):
        return join_triple((s, p, o)) if s.kind in RESOURCE_KINDS and p.kind is Kind.IRI else None
    return None

"""The Python API: `connect`, and the `Database` that it returns.

Each method checks its arguments and hands the work to `execution` or to `operations`.
"""

import os
import re
import weakref
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from obdb.arguments import (
    FALSE_UNLESS_SET,
    TRUE_UNLESS_SET,
    evidence_codes,
    graph_name,
    name_of,
    options_of,
    prefixes_of,
    sparql_text,
    triple_of,
)
from obdb.disk import needing_room
from obdb.execution.deadline import Deadline
from obdb.execution.federation import RemoteAccess
from obdb.execution.planning import Explanation, explanation_of
from obdb.execution.read_transaction import ReadTransaction
from obdb.execution.session import Session
from obdb.formats.readers import Source
from obdb.formats.writers.destination import Destination
from obdb.operations import settings
from obdb.operations.backup import back_up, restore_backup
from obdb.operations.check import find_problems
from obdb.operations.dump import write_dump
from obdb.operations.info import describe_database
from obdb.operations.load import LoadReport, load
from obdb.operations.materialize import Materializer
from obdb.operations.search.hits import Hit, find_hits, languages_of
from obdb.operations.search.scope import node_named
from obdb.operations.update import UpdateReport, run_update
from obdb.operations.use import use_vocabulary
from obdb.operations.vocabularies import vocabulary_named
from obdb.postgres.address import target_or_default
from obdb.proofs import asking
from obdb.proofs.proof import Proof
from obdb.results import Result
from obdb.rewriter.algebra import Query
from obdb.rewriter.compiled import Plan
from obdb.rewriter.parser import parse_update
from obdb.schema import limits
from obdb.schema.errors import UsageError
from obdb.schema.terms.prefixes import read_prefixes
from obdb.storage import dumping
from obdb.storage.progress import Progress
from obdb.storage.quads import Spool
from obdb.storage.sql_views.lifecycle import remove_views
from obdb.storage.writer import Writer

if TYPE_CHECKING:
    from rdflib.term import Node
    from sqlalchemy import URL, Engine

    from obdb.operations.table_import.importing import ImportReport
    from obdb.snapshots.writing import SnapshotReport

_SCHEME_WITH_DRIVER = re.compile(r"^postgres(ql)?\+\w+://")  # as in postgresql+psycopg2://


def connect(
    target: "str | os.PathLike[str] | URL | Engine | None" = None,
    *,
    create: bool = True,
    replicas: "Iterable[str | URL | Engine]" = (),
) -> "Database":
    """Opens a database. Close it, or use it in a `with` block.

    Args:
        target: A folder, which gets an embedded PostgreSQL (Linux and macOS); the `postgresql://`
            URL of a server; or a SQLAlchemy URL or Engine. By default `$OBDB_DB`, or else
            `./obdb-data`.
        create: With False, a database that does not exist yet is an error, and is not made.
        replicas: The URLs or engines of streaming standbys, which then answer the queries.
    """
    limits.check_variables()
    is_single = isinstance(replicas, str) or _is_of_sqlalchemy(replicas)
    urls = [_plain_target(replica) for replica in ([replicas] if is_single else replicas)]
    plain = _plain_target(target or target_or_default(None))
    return Database(Session(plain, urls, create=create))


def _is_of_sqlalchemy(value: object) -> bool:
    """Tells without importing SQLAlchemy, which is slow and may not be installed."""
    return any(kind.__module__.startswith("sqlalchemy.") for kind in type(value).__mro__)


def _plain_target(target: object) -> str:
    """A folder's name or a `postgresql://` URL, for anything that `connect` takes."""
    if isinstance(target, str | os.PathLike):
        target = os.fsdecode(target)
        if not _SCHEME_WITH_DRIVER.match(target):
            return target
        if not find_spec("sqlalchemy"):
            return _SCHEME_WITH_DRIVER.sub("postgresql://", target)
    elif not _is_of_sqlalchemy(target):
        raise UsageError(
            f"a value of type {type(target).__name__} does not name a database",
            hint="Give a folder, a postgresql:// URL, or a SQLAlchemy URL or Engine.",
        )
    from obdb.integrations.sqlalchemy import libpq_url

    return libpq_url(target)


def session_of(database: "Database") -> Session:
    """A database's connections and caches, for the server and the command line. Not public."""
    return database._session


class Database:
    """An open database, as `connect` gives it. Threads can share one."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._engines: weakref.WeakSet[Engine] = weakref.WeakSet()
        self._is_closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Closes open results and engines. An embedded server stops when its last user leaves."""
        self._is_closed = True
        for engine in list(self._engines):
            engine.dispose()
        self._session.close()

    def load(
        self,
        *sources: Source,
        graph: str | None = None,
        format: str | None = None,
        base: str | None = None,
        lenient: bool = False,
        encoding: str | None = None,
        progress: Progress | None = None,
        exclude_evidence: str | Iterable[str] = (),
        timeout: float | None = None,
    ) -> LoadReport:
        """Loads data in one transaction: all of it, or on an error none.

        Args:
            *sources: Paths of files, archives or folders; open streams; rdflib graphs. A `str` is
                a path, so wrap RDF text in `io.StringIO`.
            graph: The IRI of the named graph for the triples that have no graph of their own.
            format: turtle, nt, nq, trig, rdfxml, jsonld, obo, obographs, ofn, owx, gaf, hpoa,
                geojson, tsv or csv. Else it is detected.
            base: The IRI against which relative IRIs are resolved. By default the file's own.
            lenient: Accepts malformed IRIs and language tags, and skips bad degrees, rows and
                lines. The report's warnings say which.
            encoding: The encoding of a file that is in neither UTF-8 nor UTF-16.
            progress: Called now and then with the step's name, the amount done, and the total
                or None.
            exclude_evidence: Evidence codes, such as "IEA". Rows of GAF and HPOA files with one
                of them are skipped.
            timeout: Seconds after which `QueryTimeoutError` is raised, and nothing is changed.
        """
        deadline = Deadline(timeout)
        name = None if graph is None else graph_name(graph)
        excluded = evidence_codes(exclude_evidence)

        def work(writer: Writer) -> LoadReport:
            return load(
                writer,
                sources,
                graph=name,
                format=format,
                base=base,
                lenient=lenient,
                encoding=encoding,
                exclude_evidence=excluded,
                progress=writer.watch.report,
            )

        if any(hasattr(source, "read") for source in sources):  # a stream can be read only once
            with self._session.writing(deadline, progress) as writer:
                return work(writer)
        return self._session.write(work, deadline, progress)

    def import_table(
        self,
        source: Any,
        *,
        class_: str,
        base: str,
        id: str | None = None,
        split: Mapping[str, str] | None = None,
        link: Mapping[str, str | None] | Iterable[str] = (),
        properties: Mapping[str, str] | None = None,
        types: Mapping[str, str] | None = None,
        dry_run: bool = False,
        lenient: bool = False,
        graph: str | None = None,
        sheet: str | int | None = None,
        header: int | None = None,
        encoding: str | None = None,
        separator: str | None = None,
        date_order: str | None = None,
        decimal_mark: str | None = None,
        missing: Iterable[str] | None = None,
        progress: Progress | None = None,
        timeout: float | None = None,
    ) -> "ImportReport":
        """Imports a table with one thing a row, in one transaction.

        The values that the rows' nodes had for the columns' properties are replaced.

        Args:
            source: A path or a stream of CSV, TSV, Excel or OpenDocument; or a data frame.
            class_: The rows' class: an IRI, a prefixed name, or ":Book" for one under `base`.
            base: A row is this IRI and its id, and a column this and its header in camel case.
            id: The column of ids. By default the one named id, or else the rows' numbers.
            split: For columns whose cells have several values, the separator between those.
            link: The columns whose cells name existing nodes. In a mapping, each has the order
                that is to propagate it, or None.
            properties: For some columns, the property in place of the default.
            types: For some columns, the datatype in place of the inferred one, or a language.
            dry_run: Writes nothing. The report has the types, the first triples and the problems.
            lenient: Skips the rows and cells that cannot be imported. The report lists them.
            graph: The IRI of the named graph for the rows.
            sheet: A sheet's name, or its number from 1. By default the first that has a table.
            header: The number of the row that names the columns, from 1. Else it is detected.
            encoding: The encoding of a file that is in neither UTF-8 nor UTF-16.
            separator: The character between the cells of a text file. Else it is detected.
            date_order: dmy, mdy or ymd, for dates such as 03/04/2020.
            decimal_mark: point or comma, for numbers such as 1,234.
            missing: The texts that mean no value, in place of N/A and the like.
            progress: As for `load`.
            timeout: Seconds after which `QueryTimeoutError` is raised, and nothing is changed.
        """
        from obdb.operations.table_import.importing import import_table
        from obdb.operations.table_import.options import ImportOptions, links_of, marks_of

        options = ImportOptions(
            class_=class_,
            base=base,
            id=id,
            split=split or {},
            link=links_of(link or ()),
            properties=properties or {},
            types=types or {},
            dry_run=dry_run,
            lenient=lenient,
            graph=None if graph is None else graph_name(graph),
            sheet=sheet,
            header=header,
            encoding=encoding,
            separator=separator,
            date_order=date_order,
            decimal_mark=decimal_mark,
            missing=marks_of(missing),
        )
        return import_table(self._session, source, options, Deadline(timeout), progress)

    def query(
        self,
        text: str,
        *,
        bindings: Mapping[Any, object] | None = None,
        infer: bool = TRUE_UNLESS_SET,
        threshold: float | None = None,
        union_default_graph: bool = FALSE_UNLESS_SET,
        timeout: float | None = None,
        labels: bool = True,
        base: str | None = None,
        prefixes: Mapping[str, str] | None = None,
        default_graphs: Iterable[str] | None = None,
        named_graphs: Iterable[str] | None = None,
        hierarchy_graphs: Iterable[str] | None = None,
        remote: RemoteAccess | None = None,
    ) -> Result:
        """Runs a SPARQL query. The result streams from one snapshot, and can be read once.

        Args:
            text: A SELECT, ASK, CONSTRUCT or DESCRIBE query.
            bindings: Values for variables, by name: rdflib terms, or Python strings, numbers,
                booleans and dates. A `str` is a literal, so give an IRI as a `URIRef`. Put user
                input here.
            infer: With False, patterns match asserted triples only. By default as `config` says.
            threshold: Patterns match only the triples whose degree is at least this, from 0 to 1.
            union_default_graph: Makes the default graph the union of all graphs. By default as
                `config` says.
            timeout: Seconds after which `QueryTimeoutError` is raised.
            labels: With False, hierarchies are followed by recursive SQL and not by their labels.
                The answer is the same; it is a baseline for tests and benchmarks.
            base: The IRI against which relative IRIs are resolved.
            prefixes: Namespaces by prefix, such as `db.prefixes()`. The text's own override them.
            default_graphs: The IRIs of the graphs that form the default graph, in place of FROM.
            named_graphs: The IRIs of the graphs that GRAPH can match, in place of FROM NAMED.
            hierarchy_graphs: Only the edges in these graphs count for orders: IRIs, or "default".
            remote: Limits the hosts that SERVICE may reach. By default there is no limit.
        """
        options = options_of(
            infer,
            threshold,
            union_default_graph,
            default_graphs,
            named_graphs,
            labels,
            bindings,
            hierarchy_graphs,
        )
        return self._session.query(text, base, prefixes, options, timeout, remote)

    def explain(
        self,
        text: str,
        *,
        analyze: bool = False,
        bindings: Mapping[Any, object] | None = None,
        infer: bool = TRUE_UNLESS_SET,
        threshold: float | None = None,
        union_default_graph: bool = FALSE_UNLESS_SET,
        timeout: float | None = None,
        labels: bool = True,
        base: str | None = None,
        prefixes: Mapping[str, str] | None = None,
        default_graphs: Iterable[str] | None = None,
        named_graphs: Iterable[str] | None = None,
        hierarchy_graphs: Iterable[str] | None = None,
        remote: RemoteAccess | None = None,
    ) -> Explanation:
        """The SQL that `query` would send, and the plan and the rewrites that led to it.

        Args:
            text: A SELECT, ASK, CONSTRUCT or DESCRIBE query.
            analyze: Runs the SQL too. The `steps` then have their actual rows, and the `plan` is
                PostgreSQL's EXPLAIN ANALYZE.
            bindings: Values for variables, by name: rdflib terms, or Python strings, numbers,
                booleans and dates. A `str` is a literal, so give an IRI as a `URIRef`. Put user
                input here.
            infer: With False, patterns match asserted triples only. By default as `config` says.
            threshold: Patterns match only the triples whose degree is at least this, from 0 to 1.
            union_default_graph: Makes the default graph the union of all graphs. By default as
                `config` says.
            timeout: Seconds after which `QueryTimeoutError` is raised.
            labels: With False, hierarchies are followed by recursive SQL and not by their labels.
                The answer is the same; it is a baseline for tests and benchmarks.
            base: The IRI against which relative IRIs are resolved.
            prefixes: Namespaces by prefix, such as `db.prefixes()`. The text's own override them.
            default_graphs: The IRIs of the graphs that form the default graph, in place of FROM.
            named_graphs: The IRIs of the graphs that GRAPH can match, in place of FROM NAMED.
            hierarchy_graphs: Only the edges in these graphs count for orders: IRIs, or "default".
            remote: Limits the hosts that SERVICE may reach. By default there is no limit.
        """
        options = options_of(
            infer,
            threshold,
            union_default_graph,
            default_graphs,
            named_graphs,
            labels,
            bindings,
            hierarchy_graphs,
        )

        def run(transaction: ReadTransaction, _: Query, plan: Plan) -> Explanation:
            with transaction:
                return explanation_of(plan, transaction, analyze=analyze)

        servers = self._session.servers.for_a_query()
        return self._session.planned(
            text, base, prefixes, options, timeout, remote, run, servers, with_steps=True
        )

    def search(
        self,
        words: str,
        *,
        under: str | None = None,
        limit: int = 20,
        language: str | None = None,
        timeout: float | None = None,
    ) -> list[Hit]:
        """The nodes with a name that the words match, in any graph, best first.

        Args:
            words: Each must begin a word of the name, whatever the case and the accents.
            under: An IRI or a prefixed name. Only this node, its instances and all that is below
                it are found.
            limit: The most hits to return.
            language: A tag such as "fr", or several as in "fr,en", for the names of the hits. By
                default that of the name that matched.
            timeout: Seconds after which `QueryTimeoutError` is raised.
        """
        languages = languages_of(language)

        def run(transaction: ReadTransaction) -> list[Hit]:
            with transaction:
                top = None if under is None else node_named(transaction.connection, under)
                return find_hits(transaction, words, limit, top, languages)

        return self._session.reading(
            run, Deadline(timeout), servers=self._session.servers.for_a_query()
        )

    def update(
        self,
        text: str,
        *,
        infer: bool = TRUE_UNLESS_SET,
        threshold: float | None = None,
        union_default_graph: bool = FALSE_UNLESS_SET,
        timeout: float | None = None,
        base: str | None = None,
        prefixes: Mapping[str, str] | None = None,
        default_graphs: Iterable[str] | None = None,
        named_graphs: Iterable[str] | None = None,
        hierarchy_graphs: Iterable[str] | None = None,
        remote: RemoteAccess | None = None,
        progress: Progress | None = None,
    ) -> UpdateReport:
        """Runs a SPARQL update in one transaction: all its operations, or on an error none.

        Args:
            text: One or more operations, with semicolons between them.
            infer: With False, WHERE matches asserted triples only. By default as `config` says.
            threshold: WHERE matches only the triples whose degree is at least this, from 0 to 1.
            union_default_graph: Makes the default graph the union of all graphs. By default as
                `config` says.
            timeout: Seconds after which `QueryTimeoutError` is raised.
            base: The IRI against which relative IRIs are resolved.
            prefixes: Namespaces by prefix, such as `db.prefixes()`. The text's own override them.
            default_graphs: The IRIs of the graphs that form the default graph, in place of USING.
            named_graphs: The IRIs of the graphs that GRAPH can match, in place of USING NAMED.
            hierarchy_graphs: Only the edges in these graphs count for orders: IRIs, or "default".
            remote: Limits the hosts that SERVICE and LOAD may reach. By default there is no limit.
            progress: As for `load`, while rules are applied.
        """
        deadline = Deadline(timeout)
        operations = parse_update(
            sparql_text(text), base=base, prefixes=dict(prefixes_of(prefixes))
        )
        options = options_of(
            infer,
            threshold,
            union_default_graph,
            default_graphs,
            named_graphs,
            hierarchy_graphs=hierarchy_graphs,
        )
        return run_update(self._session, operations, options, remote, deadline, progress)

    def use(self, name: str) -> str:
        """Inserts the usual declarations for a vocabulary, and returns them in Turtle.

        They are ordinary triples in the default graph, and work before or after the data.

        Args:
            name: skos, obo or time.
        """
        use_vocabulary(self._session, name)
        return vocabulary_named(name).turtle

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """A `with` block in which this thread's loads and updates are one transaction.

        The thread's own queries see them at once, and other readers when the block ends. An
        exception that leaves the block undoes them all. Other writers wait meanwhile.
        """
        with self._session.writing():
            yield

    def dump(
        self, output: Destination, *, format: str | None = None, graph: str | None = None
    ) -> None:
        """Writes the asserted triples with their degrees, in a form that `load` reads back.

        Args:
            output: A path or a stream. A file is replaced only once it is complete, and is
                compressed if its name ends in .gz, .bz2 or .xz.
            format: nq, trig, jsonld, or for one graph nt, turtle or rdfxml. By default the file's
                name decides, or else it is nq.
            graph: Only this graph: an IRI, or "default". By default all graphs.
        """
        self._session.read_once(lambda transaction: write_dump(transaction, output, format, graph))

    def materialize(
        self,
        output: Destination | None = None,
        *,
        format: str | None = None,
        graph: str | None = None,
        into: str | None = None,
        algorithm: str = "labels",
    ) -> int:
        """Writes the asserted and the entailed triples with their degrees, and returns how many.

        Args:
            output: A path or a stream. A file is replaced only once it is complete, and is
                compressed if its name ends in .gz, .bz2 or .xz.
            format: nq, trig, jsonld, or for one graph nt, turtle or rdfxml. By default the file's
                name decides, or else it is nq.
            graph: Only this graph: an IRI, or "default". By default all graphs.
            into: The IRI of a named graph with no triples yet, to write to in place of `output`.
            algorithm: How hierarchies are closed: labels (the quickest), naive, semi-naive,
                differential, matrix, logarithmic or recursive. All give the same triples.
        """
        materializer = Materializer(algorithm, graph)
        if into is None and output is not None:
            write = partial(materializer.write, output=output, format=format)
            return self._session.reading(write, scratch=materializer.needs_tables)
        if into is None or output is not None or format is not None:
            raise UsageError("give either a file and its format, or a graph to write into")
        return self._session.write(lambda writer: materializer.store(writer, graph_name(into)))

    def snapshot(
        self, path: str | os.PathLike[str], *, graphs: Iterable[str] | None = None
    ) -> "SnapshotReport":
        """Writes a read-only file from which `obdb.Snapshot` answers with no server.

        Args:
            path: The file to write or replace.
            graphs: The graphs to take together: IRIs, or "default". By default the default graph.
        """
        from obdb.snapshots.writing import write_snapshot

        listed = ["default"] if graphs is None else [graphs] if isinstance(graphs, str) else graphs
        names = [None if name == "default" else graph_name(name) for name in listed]
        return self._session.read_once(partial(write_snapshot, path=Path(path), names=names))

    def backup(self, path: str | os.PathLike[str]) -> None:
        """Saves the triples, degrees, settings, rules and schemes in the file `path`.

        They are read from one snapshot, so the database can stay in use.
        """
        self._session.read_once(partial(back_up, path=Path(path)))

    def restore(self, path: str | os.PathLike[str], *, progress: Progress | None = None) -> int:
        """Brings a backup into this database, which must be empty. Returns how many triples.

        Args:
            path: A file that `backup` wrote.
            progress: Called now and then with the step's name, the amount done, and the total or
                None.
        """
        return self._session.write(
            lambda writer: restore_backup(writer, Path(path), writer.watch.report), None, progress
        )

    def graphs(self) -> list[str]:
        """The IRIs of the named graphs."""
        return self._session.read_once(
            lambda transaction: dumping.graph_names(transaction.connection)
        )

    def has_graph(self, graph: str) -> bool:
        """Whether there is a named graph with the IRI `graph`, even an empty one."""
        name = graph_name(graph)
        return self._session.read_once(
            lambda transaction: dumping.find_graph(transaction.connection, name) is not None
        )

    def prefixes(self) -> dict[str, str]:
        """The namespaces that loaded files declared, by prefix. A prefix keeps its first one."""
        return self._session.read_once(lambda transaction: read_prefixes(transaction.connection))

    def info(self) -> dict[str, Any]:
        """Counts, class tables, orders and declarations, as plain data."""
        return self._session.read_once(
            lambda transaction: describe_database(transaction.connection, transaction.catalog)
        )

    def check(self) -> list[str]:
        """Verifies labels, catalog and conclusions against the triples, and lists the problems.

        If all is in order, it lists what contradicts the ontology under `owl2rl`, with proofs.
        """
        with needing_room():
            return self._session.read_once(
                lambda transaction: (
                    find_problems(transaction.connection) or asking.problems_of_rules(transaction)
                )
            )

    def why(
        self, subject: object, predicate: object, object: object, *, timeout: float | None = None
    ) -> Proof | None:
        """The proof of a triple, down to asserted ones in any graph; None if it does not hold.

        Of the proofs with the highest degree, it is a shortest.

        Args:
            subject: An rdflib term, such as a `URIRef`.
            predicate: A `URIRef`.
            object: An rdflib term or a Python value. A `str` is a literal.
            timeout: Seconds after which `QueryTimeoutError` is raised.
        """
        triple = triple_of(subject, predicate, object)

        def run(transaction: ReadTransaction) -> Proof | None:
            with transaction:
                return asking.prove(transaction, self._session.shelf, triple)

        return self._session.reading(
            run, Deadline(timeout), servers=self._session.servers.for_a_query()
        )

    def dependents(
        self, subject: object, predicate: object, object: object
    ) -> list[tuple["Node", ...]]:
        """The entailed triples that deleting an asserted one would remove. Nothing is changed.

        Args:
            subject: An rdflib term, such as a `URIRef`.
            predicate: A `URIRef`.
            object: An rdflib term or a Python value. A `str` is a literal.
        """
        from obdb.integrations.rdflib_terms import to_rdflib

        triple = triple_of(subject, predicate, object)
        lost = self._session.write(lambda writer: asking.dependents(writer, triple))
        return [tuple(map(to_rdflib, triple)) for triple in lost]

    def optimize(self, *, timeout: float | None = None, progress: Progress | None = None) -> None:
        """Chooses the tables anew for the present data, and makes all labels afresh.

        Args:
            timeout: Seconds after which `QueryTimeoutError` is raised, and nothing is changed.
            progress: As for `load`.
        """

        def work(writer: Writer) -> None:
            with Spool() as nothing:
                writer.lay_out(nothing, writer.watch.report)

        self._session.write(work, Deadline(timeout), progress)

    def config(
        self,
        key: str | None = None,
        value: str | None = None,
        *,
        timeout: float | None = None,
        progress: Progress | None = None,
    ) -> dict[str, str]:
        """Returns all settings, after changing one if a value is given.

        Args:
            key: A setting's name, such as tnorm (min, product, lukasiewicz), entailment (rdfs,
                owl2rl), search (on, off), or infer and union-default-graph (true, false).
            value: Its new value. Labels and conclusions follow in the same transaction.
            timeout: Seconds after which `QueryTimeoutError` is raised, and nothing is changed.
            progress: As for `load`.
        """
        deadline = Deadline(timeout)
        found = self._session.read_once(
            lambda transaction: settings.read_settings(transaction.connection)
        )
        if key is not None:
            settings.check_key(key, found)
        if key is None or value is None:
            return found

        def work(writer: Writer) -> dict[str, str]:
            settings.change_setting(writer, key, value)
            return settings.read_settings(writer.connection)

        return self._session.write(work, deadline, progress)

    def schemes(self) -> list[dict[str, Any]]:
        """The labeling schemes, with their columns and their SQL."""
        return self._session.read_once(
            lambda transaction: settings.list_schemes(transaction.connection)
        )

    def add_scheme(
        self, iri: str, *, columns: Mapping[str, str], less_or_eq: str, label: str | None = None
    ) -> None:
        """Adds a labeling scheme that `obdb:labelingScheme` can then select.

        Args:
            iri: The IRI by which declarations select the scheme.
            columns: The SQL type of each column of a label, by the column's name.
            less_or_eq: A SQL condition on `lower.<column>` and `upper.<column>`, which holds when
                the lower node is at or below the upper.
            label: A SQL query over `edge(child, parent)` that gives `node` and the columns. Without
                it, labels are read from the data, as `obdb:labelFrom` says.
        """
        name = name_of("scheme", iri)
        self._session.write(
            lambda writer: settings.add_scheme(writer, name, columns, less_or_eq, label)
        )

    def remove_scheme(self, iri: str) -> None:
        """Removes the scheme that was added as `iri`. No order may be using it."""
        self._session.write(lambda writer: settings.remove_scheme(writer, str(iri)))

    def rules(self) -> dict[str, str]:
        """The user's own rules, by name."""
        return self._session.read_once(
            lambda transaction: dict(sorted(transaction.catalog.ontology.rules))
        )

    def add_rule(
        self,
        name: str,
        query: str,
        *,
        timeout: float | None = None,
        progress: Progress | None = None,
    ) -> None:
        """Adds a rule, whose conclusions are then kept up to date by every write.

        Args:
            name: The name by which `rules`, `remove_rule` and proofs refer to it.
            query: A CONSTRUCT query: the template is the conclusion, and WHERE the premises.
            timeout: Seconds after which `QueryTimeoutError` is raised, and nothing is changed.
            progress: As for `load`.
        """
        self._session.write(
            partial(settings.add_rule, name=name, query=sparql_text(query)),
            Deadline(timeout),
            progress,
        )

    def remove_rule(
        self, name: str, *, timeout: float | None = None, progress: Progress | None = None
    ) -> None:
        """Removes a rule, and the conclusions that needed it.

        Args:
            name: The name that `add_rule` gave it.
            timeout: Seconds after which `QueryTimeoutError` is raised, and nothing is changed.
            progress: As for `load`.
        """
        self._session.write(partial(settings.remove_rule, name=name), Deadline(timeout), progress)

    def create_views(self, classes: Iterable[str] | None = None) -> dict[str, list[str]]:
        """Creates SQL views in the schema `obdb_views`. Returns the columns of each, by its name.

        There are views of the orders, of the propagated properties, and of classes.

        Args:
            classes: The IRIs of the classes that get a view. By default the 200 largest.
        """
        listed = None if classes is None else [classes] if isinstance(classes, str) else [*classes]
        return self._session.write(lambda writer: settings.create_views(writer, listed))

    def remove_views(self) -> None:
        """Removes the views of `create_views`, and the index that they use."""
        self._session.write(lambda writer: remove_views(writer.connection))

    def engine(self, **options: Any) -> "Engine":
        """A new SQLAlchemy engine on this database's PostgreSQL, the embedded one too.

        The views of `create_views` reflect from the schema `obdb_views`. The engine has its own
        connections and transactions, and works until the database is closed.

        Args:
            **options: Those of `sqlalchemy.create_engine`, such as `echo` and `pool_size`.
        """
        if not find_spec("sqlalchemy"):
            raise UsageError(
                "engine() needs SQLAlchemy, which is not installed",
                hint='Install the extra, as in: pip install ".[sqlalchemy]"',
            )
        from obdb.integrations.sqlalchemy import make_engine

        # The engine holds this function, and so keeps an embedded server running.
        def conninfo() -> str:
            if self._is_closed:
                raise UsageError("the database has been closed, and its engines with it")
            return self._session.primary.conninfo

        engine = make_engine(conninfo, self._session.primary.is_direct, options)
        self._engines.add(engine)
        return engine

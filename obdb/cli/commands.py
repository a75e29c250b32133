"""The application and its main commands. The other modules add theirs to `app`."""

import glob
import io
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Context, Option

from obdb.cli import options
from obdb.cli.messages import counted, reporting, say, warn
from obdb.cli.progress import NOTICEABLE, progress_bar
from obdb.cli.sparql_text import SparqlText, read_sparql
from obdb.schema.errors import ParseError, UsageError

if TYPE_CHECKING:
    from obdb.database import Database
    from obdb.server import Endpoint

app = typer.Typer(
    help="A SPARQL database on PostgreSQL that reasons over hierarchies by range SQL.",
    no_args_is_help=True,
    rich_markup_mode=None,  # Rich's help takes longer to import than all the rest
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 100},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"obdb {version('obdb')}")
        raise typer.Exit


@app.callback()
def global_options(
    context: Context,
    db: options.Db = None,
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    context.obj = db


def connect_to(
    context: Context, target: str | None, *, create: bool = False, replicas: Sequence[str] = ()
) -> "Database":
    """Opens the command's own --db, or else the one given before the command's name."""
    from obdb import connect

    target = context.obj if target is None else target
    if target == "":  # an unset variable in a script must not mean the default database
        raise UsageError("--db is empty", hint="Give a folder, or a postgresql:// URL.")
    return connect(target, create=create, replicas=replicas)


@contextmanager
def _sparql(text: str | None, file: Path | None, encoding: str | None) -> Iterator[SparqlText]:
    """The user's text, inside a block whose errors point into it."""
    with reporting():
        sparql = read_sparql(text, file, encoding)
    with reporting(sparql):
        yield sparql


def _stated(**switches: bool | None) -> dict[str, Any]:
    """The others are left to the database's settings."""
    return {name: value for name, value in switches.items() if value is not None}


def print_text(text: str) -> None:
    sys.stdout.buffer.write(text.encode())  # UTF-8, whatever the locale


@app.command()
def demo(
    context: Context,
    serve: Annotated[bool, Option("--serve", help="Then serve the demo's data.")] = False,
    host: options.Host = options.DEFAULT_HOST,
    port: options.Port = options.DEFAULT_PORT,
    db: Annotated[
        str | None,
        Option(metavar="TARGET", help="An empty database to load it into, and leave it in."),
    ] = None,
) -> None:
    """Show questions, their SQL and answers on scratch data."""
    with reporting(), ExitStack() as stack:
        from rich.console import Console

        from obdb.demo import questions, run

        endpoint = None
        if serve:
            from obdb.server import Endpoint

            endpoint = stack.enter_context(Endpoint(host, port, examples=questions(), **_tokens()))
        target = stack.enter_context(_scratch_folder()) if db is None else db
        database = stack.enter_context(connect_to(context, target, create=True))
        if database.query("ASK { ?s ?p ?o }", infer=False, union_default_graph=True):
            raise UsageError(
                "the demo needs an empty database, and this one has triples",
                hint="Name a new one, such as `createdb demo` makes.",
            )
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")  # a pipe on Windows has a code page
        run(Console(), database)
        if endpoint:
            _serve(endpoint, database)


@contextmanager
def _scratch_folder() -> Iterator[str]:
    from tempfile import TemporaryDirectory

    from obdb.postgres.availability import has_embedded_server, no_embedded_server

    if not has_embedded_server():
        raise no_embedded_server("cannot make a scratch database for the demo")
    with TemporaryDirectory(prefix="obdb-demo-") as folder:
        yield os.path.join(folder, "data")


def _matching_files(name: str) -> list[str]:
    """The files that an argument of `load` names. Shells on Windows leave wildcards to us."""
    if name == "-" or os.path.exists(name):
        return [name]
    if matches := sorted(glob.glob(os.path.expanduser(name))):
        return matches
    hint = f"To fetch it, run: obdb update 'LOAD <{name}>'" if "://" in name else None
    raise ParseError(f"there is no file {name}", hint=hint)


@app.command()
def load(
    context: Context,
    files: Annotated[
        list[str],
        Argument(metavar="FILE...", help="Files, archives or folders; - is standard input."),
    ],
    graph: Annotated[
        str | None, Option(metavar="IRI", help="Put the default graph's triples in this graph.")
    ] = None,
    format: Annotated[
        str | None,
        Option(
            metavar="F",
            help="turtle, nt, nq, trig, rdfxml, jsonld, obo, obographs, ofn, owx, gaf, hpoa, "
            "geojson, tsv or csv; else detected.",
        ),
    ] = None,
    base: options.Base = None,
    encoding: options.Encoding = None,
    lenient: Annotated[
        bool,
        Option(
            "--lenient",
            help="Accept malformed IRIs and language tags; skip bad degrees, rows and lines.",
        ),
    ] = False,
    exclude_evidence: Annotated[
        list[str] | None,
        Option(
            metavar="CODE",
            help="Skip the GAF and HPOA rows with this evidence code, such as IEA. Repeatable.",
        ),
    ] = None,
    timeout: options.Timeout = None,
    db: options.Db = None,
) -> None:
    """Load RDF, OWL, OBO, annotations, GeoJSON and tables, in one transaction."""
    with reporting():
        # Before connecting, so that a mistyped name leaves no new database behind.
        files = [file for name in files for file in _matching_files(name)]
        sources = [sys.stdin.buffer if file == "-" else file for file in files]
        with connect_to(context, db, create=True) as database, progress_bar() as progress:
            report = database.load(
                *sources,
                graph=graph,
                format=format,
                base=base,
                lenient=lenient,
                encoding=encoding,
                progress=progress,
                exclude_evidence=exclude_evidence or (),
                timeout=timeout,
            )
        for path in report.imported:
            say(f"Followed owl:imports to {path}.")
        warn(report.warnings)
        say(f"Read {counted(report.read, 'triple')}, and added {report.added:,}.")
        for suggestion in report.suggestions:
            say(suggestion)


@app.command()
def query(
    context: Context,
    text: options.Text = None,
    file: options.File = None,
    format: Annotated[
        str | None,
        Option(
            metavar="F",
            help="table (the default), json, xml, csv, tsv, xlsx or geojson. "
            "For a graph: turtle (the default), nt, rdfxml, jsonld, table or xlsx.",
        ),
    ] = None,
    infer: options.Infer = None,
    threshold: options.Threshold = None,
    union_default_graph: options.UnionDefaultGraph = None,
    hierarchy_graphs: options.HierarchyGraphs = None,
    timeout: options.Timeout = None,
    no_labels: options.NoLabels = False,
    base: options.Base = None,
    encoding: options.Encoding = None,
    db: options.Db = None,
) -> None:
    """Answer a SPARQL query."""
    with reporting():
        if format and format.lower() == "xlsx" and sys.stdout.isatty():
            raise UsageError(
                "xlsx is binary, and standard output is a terminal",
                hint="Send it to a file: add > results.xlsx to the command.",
            )
    with (
        _sparql(text, file, encoding) as sparql,
        connect_to(context, db) as database,
        database.query(
            sparql.text,
            **_stated(infer=infer, union_default_graph=union_default_graph),
            threshold=threshold,
            hierarchy_graphs=hierarchy_graphs,
            timeout=timeout,
            labels=not no_labels,
            base=base or sparql.base,
            prefixes=sparql.prefixes(database.prefixes()),
        ) as result,
    ):
        warn(result.warnings)
        default_format = "table" if result.form in ("SELECT", "ASK") else "turtle"
        for chunk in result.chunks(format or default_format):
            sys.stdout.buffer.write(chunk)
            sys.stdout.buffer.flush()


@app.command()
def update(
    context: Context,
    text: options.Text = None,
    file: options.File = None,
    infer: options.Infer = None,
    threshold: options.Threshold = None,
    union_default_graph: options.UnionDefaultGraph = None,
    hierarchy_graphs: options.HierarchyGraphs = None,
    timeout: options.Timeout = None,
    base: options.Base = None,
    encoding: options.Encoding = None,
    db: options.Db = None,
) -> None:
    """Run a SPARQL update, in one transaction."""
    with _sparql(text, file, encoding) as sparql, connect_to(context, db, create=True) as database:
        with progress_bar(NOTICEABLE) as progress:
            report = database.update(
                sparql.text,
                **_stated(infer=infer, union_default_graph=union_default_graph),
                threshold=threshold,
                hierarchy_graphs=hierarchy_graphs,
                timeout=timeout,
                base=base or sparql.base,
                prefixes=sparql.prefixes(database.prefixes()),
                progress=progress,
            )
        warn(report.warnings)
        say(f"Added {counted(report.added, 'triple')}, and removed {report.removed:,}.")


@app.command()
def explain(
    context: Context,
    text: options.Text = None,
    file: options.File = None,
    analyze: Annotated[bool, Option("--analyze", help="Run it, and show the plan.")] = False,
    format: Annotated[str | None, Option(hidden=True)] = None,  # so any `query` line works here
    infer: options.Infer = None,
    threshold: options.Threshold = None,
    union_default_graph: options.UnionDefaultGraph = None,
    hierarchy_graphs: options.HierarchyGraphs = None,
    timeout: options.Timeout = None,
    no_labels: options.NoLabels = False,
    base: options.Base = None,
    encoding: options.Encoding = None,
    db: options.Db = None,
) -> None:
    """Show a query's rewrites and its SQL, as a script for psql."""
    with _sparql(text, file, encoding) as sparql, connect_to(context, db) as database:
        from obdb.cli.reports import explanation_text

        explanation = database.explain(
            sparql.text,
            analyze=analyze,
            **_stated(infer=infer, union_default_graph=union_default_graph),
            threshold=threshold,
            hierarchy_graphs=hierarchy_graphs,
            timeout=timeout,
            labels=not no_labels,
            base=base or sparql.base,
            prefixes=sparql.prefixes(database.prefixes()),
        )
        warn(explanation.warnings)
        print_text(explanation_text(explanation))


@app.command()
def serve(
    context: Context,
    host: options.Host = options.DEFAULT_HOST,
    port: options.Port = options.DEFAULT_PORT,
    writable: Annotated[
        bool, Option("--writable", help="Accept writes. With OBDB_TOKEN set, they need it.")
    ] = False,
    cors: Annotated[
        list[str] | None,
        Option(
            metavar="ORIGIN",
            help="Let only the web pages of this origin read, or 'none'. Repeatable. Default: any.",
        ),
    ] = None,
    allow_remote: Annotated[
        list[str] | None,
        Option(metavar="HOST", help="A host or host:port for SERVICE and LOAD. Repeatable."),
    ] = None,
    workers: Annotated[int, Option(metavar="N", min=1, help="The number of processes.")] = 1,
    replica: Annotated[
        list[str] | None,
        Option(metavar="URL", help="A streaming standby to send queries to. Repeatable."),
    ] = None,
    db: options.Db = None,
) -> None:
    """Serve the SPARQL endpoint, the graph store and the workbench.

    With OBDB_READ_TOKEN set, reads need it, or OBDB_TOKEN.
    """
    with reporting():
        from obdb.server import Endpoint

        with (
            Endpoint(
                host,
                port,
                writable=writable,
                cors=cors or (),
                allowed_hosts=allow_remote or (),
                **_tokens(),
            ) as endpoint,
            connect_to(context, db, create=writable, replicas=replica or ()) as database,
        ):
            _serve(endpoint, database, workers)


def _tokens() -> dict[str, Any]:
    return {"token": os.environ.get("OBDB_TOKEN"), "read_token": os.environ.get("OBDB_READ_TOKEN")}


def _serve(endpoint: "Endpoint", database: "Database", workers: int = 1) -> None:
    from obdb.cli.greeting import greeting

    def greet() -> None:
        say(greeting(endpoint.url, endpoint.access))

    with suppress(KeyboardInterrupt):  # the ordinary way for a server to end
        endpoint.run(database, workers=workers, log=True, on_start=greet)


@app.command()
def info(
    context: Context,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    db: options.Db = None,
) -> None:
    """Show counts, class tables, orders and declarations."""
    with reporting(), connect_to(context, db) as database:
        import json

        from obdb.cli.reports import info_text

        described = database.info()
        print_text(json.dumps(described, indent=2) + "\n" if as_json else info_text(described))


@app.command()
def dump(
    context: Context,
    output: options.Output = None,
    format: options.DatasetFormat = None,
    graph: options.OnlyGraph = None,
    db: options.Db = None,
) -> None:
    """Write out the asserted data."""
    with reporting(), connect_to(context, db) as database:
        file = None if output == Path("-") else output
        database.dump(file or sys.stdout.buffer, format=format, graph=graph)


@app.command()
def materialize(
    context: Context,
    output: options.Output = None,
    format: options.DatasetFormat = None,
    graph: options.OnlyGraph = None,
    into: Annotated[
        str | None, Option(metavar="IRI", help="Write to this new graph, and not to a file.")
    ] = None,
    algorithm: Annotated[
        str,
        Option(
            metavar="NAME",
            help="labels, naive, semi-naive, differential, matrix, logarithmic or recursive.",
        ),
    ] = "labels",
    db: options.Db = None,
) -> None:
    """Write out the data with all its inferences."""
    with reporting(), connect_to(context, db) as database:
        to_stdout = output == Path("-") or (output is None and into is None)
        file = sys.stdout.buffer if to_stdout else output
        count = database.materialize(
            file, format=format, graph=graph, into=into, algorithm=algorithm
        )
        if not to_stdout:
            say(f"Wrote {counted(count, 'triple')}.")


@app.command()
def check(context: Context, db: options.Db = None) -> None:
    """Verify the labels, the catalog and the conclusions, and report inconsistencies."""
    with reporting(), connect_to(context, db) as database:
        from obdb.formats.writers.terminal_table import harmless

        problems = database.check()
        lines = (line for problem in problems for line in problem.split("\n"))
        print_text("".join(harmless(line) + "\n" for line in lines))
    say(f"Found {counted(len(problems), 'problem')}." if problems else "Found no problems.")
    raise typer.Exit(1 if problems else 0)


@app.command()
def optimize(context: Context, timeout: options.Timeout = None, db: options.Db = None) -> None:
    """Relabel the orders and lay the tables out anew."""
    with reporting(), connect_to(context, db) as database:
        with progress_bar(NOTICEABLE) as progress:
            database.optimize(timeout=timeout, progress=progress)
        say("Optimized.")

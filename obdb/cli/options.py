"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Db = Annotated[
    str | None,
    Option(
        "--db",
        metavar="TARGET",
        help="A folder or a postgresql:// URL. Default: OBDB_DB, or else ./obdb-data.",
    ),
]
Text = Annotated[str | None, Argument(metavar="TEXT", help="The SPARQL text; - is standard input.")]
File = Annotated[
    Path | None, Option("--file", "-f", metavar="FILE", help="Read the SPARQL text from a file.")
]
Base = Annotated[str | None, Option("--base", metavar="IRI", help="The base of relative IRIs.")]
Encoding = Annotated[
    str | None,
    Option("--encoding", metavar="NAME", help="Of a file that is not in UTF-8 or UTF-16."),
]
Infer = Annotated[
    bool | None,
    Option(
        "--infer/--no-infer",
        help="Match inferred triples too, or asserted ones only. Default: as in `obdb config`.",
    ),
]
Threshold = Annotated[
    float | None,
    Option("--threshold", metavar="X", help="Keep the triples whose degree is at least X."),
]
UnionDefaultGraph = Annotated[
    bool | None,
    Option(
        "--union-default-graph/--no-union-default-graph",
        help="Make the default graph the union of all graphs. Default: as in `obdb config`.",
    ),
]
HierarchyGraphs = Annotated[
    list[str] | None,
    Option(
        "--hierarchy-graph",
        metavar="IRI",
        help="Only this graph's edges count for orders; or 'default'. Repeatable.",
    ),
]
Timeout = Annotated[
    float | None, Option("--timeout", metavar="SECONDS", help="Give up after this long.")
]
NoLabels = Annotated[
    bool, Option("--no-labels", help="Answer by recursive SQL, as a baseline for the labels.")
]
Output = Annotated[
    Path | None,
    Option("--output", "-o", metavar="FILE", help="A file; compressed if .gz, .bz2 or .xz."),
]
DatasetFormat = Annotated[
    str | None,
    Option(
        "--format",
        metavar="F",
        help="nq, trig, nt, turtle, rdfxml or jsonld. Default: by the file's name, or nq.",
    ),
]
OnlyGraph = Annotated[
    str | None,
    Option("--graph", metavar="IRI", help="Only this graph; 'default' is the default graph."),
]
Host = Annotated[str, Option("--host", metavar="HOST", help="The address to listen on.")]
Port = Annotated[
    int, Option("--port", metavar="N", min=0, max=65535, help="The port; 0 takes any free one.")
]

DEFAULT_HOST = "127.0.0.1"
DEFAULT_PORT = 7878

"""The command that writes a snapshot."""

from pathlib import Path
from typing import Annotated

from typer import Context, Option

from obdb.cli import options
from obdb.cli.commands import app, connect_to
from obdb.cli.messages import counted, reporting, say, warn


@app.command()
def snapshot(
    context: Context,
    file: Path,
    graph: Annotated[
        list[str] | None,
        Option(metavar="IRI", help="This graph, in place of 'default'. Repeatable."),
    ] = None,
    db: options.Db = None,
) -> None:
    """Write a read-only file that answers entailment with no server."""
    with reporting(), connect_to(context, db) as database:
        report = database.snapshot(file, graphs=graph or None)
        warn(report.warnings)
        say(f"Wrote {counted(report.bytes, 'byte')}.")

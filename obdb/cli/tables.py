"""The command that imports a spreadsheet."""

import os
import sys
from contextlib import ExitStack
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option

from obdb.cli import options
from obdb.cli.commands import app, connect_to, print_text
from obdb.cli.messages import counted, reporting, say, warn
from obdb.cli.progress import NOTICEABLE, progress_bar
from obdb.schema.errors import ParseError, UsageError

if TYPE_CHECKING:
    from obdb.operations.table_import.importing import ImportReport

Texts = list[str] | None


@app.command("import")
def import_(
    context: Context,
    file: Annotated[
        str, Argument(metavar="FILE", help="CSV, TSV, Excel or OpenDocument; - is standard input.")
    ],
    class_: Annotated[
        str, Option("--class", metavar="IRI", help="The rows' class. :Book is under --base.")
    ],
    base: Annotated[
        str, Option(metavar="IRI", help="What the IRIs of rows and columns begin with.")
    ],
    id: Annotated[
        str | None,
        Option(metavar="COLUMN", help="The rows' ids. Default: the column id, or their numbers."),
    ] = None,
    split: Annotated[
        Texts, Option(metavar="COLUMN=SEPARATOR", help="A cell has several values. Repeatable.")
    ] = None,
    link: Annotated[
        Texts,
        Option(
            metavar="COLUMN[=ORDER]",
            help="Cells name nodes that exist, and the order propagates the column. Repeatable.",
        ),
    ] = None,
    property: Annotated[
        Texts, Option(metavar="COLUMN=IRI", help="In place of the default property. Repeatable.")
    ] = None,
    type: Annotated[
        Texts,
        Option(
            metavar="COLUMN=DATATYPE",
            help="In place of the inferred type: text, date, xsd:gYear, @fr, ... Repeatable.",
        ),
    ] = None,
    dry_run: Annotated[
        bool,
        Option("--dry-run", help="Show the types, the first triples and the problems only."),
    ] = False,
    lenient: Annotated[
        bool, Option("--lenient", help="Skip the rows and cells that cannot be imported.")
    ] = False,
    graph: Annotated[str | None, Option(metavar="IRI", help="Put the rows in this graph.")] = None,
    sheet: Annotated[
        str | None, Option(metavar="NAME", help="Or its number. Default: the first with a table.")
    ] = None,
    header: Annotated[
        int | None, Option(metavar="ROW", min=1, help="The row that names the columns.")
    ] = None,
    encoding: options.Encoding = None,
    separator: Annotated[
        str | None, Option(metavar="CHARACTER", help="Between cells, or 'tab'; else detected.")
    ] = None,
    date_order: Annotated[
        str | None, Option(metavar="dmy|mdy|ymd", help="How to read a date such as 03/04/2020.")
    ] = None,
    decimal_mark: Annotated[
        str | None, Option(metavar="point|comma", help="How to read a number such as 1,234.")
    ] = None,
    missing: Annotated[
        Texts,
        Option(metavar="TEXT", help="It means no value, in place of N/A and the like. Repeatable."),
    ] = None,
    timeout: options.Timeout = None,
    db: options.Db = None,
) -> None:
    """Import a spreadsheet with one thing a row, in one transaction."""
    with reporting():
        from obdb.arguments import graph_name
        from obdb.database import session_of
        from obdb.execution.deadline import Deadline
        from obdb.operations.table_import.importing import import_table
        from obdb.operations.table_import.options import ImportOptions, marks_of

        # Before connecting, so that a mistake leaves no new database behind.
        if file != "-" and not os.path.exists(file):
            raise ParseError(f"there is no file {file}")
        chosen = ImportOptions(
            class_=class_,
            base=base,
            id=id,
            split=_pairs("--split", "subject=;", split),
            link=_pairs("--link", None, link),
            properties=_pairs("--property", "title=dct:title", property),
            types=_pairs("--type", "year=xsd:gYear", type),
            graph=None if graph is None else graph_name(graph),
            sheet=sheet,
            header=header,
            encoding=encoding,
            separator=separator,
            date_order=date_order,
            decimal_mark=decimal_mark,
            missing=marks_of(missing or None),
            lenient=lenient,
            dry_run=dry_run,
        )
        with ExitStack() as stack:
            session = None
            if link or not dry_run or _may_exist(context.obj if db is None else db):
                database = connect_to(context, db, create=not dry_run)
                session = session_of(stack.enter_context(database))
            progress = stack.enter_context(progress_bar(NOTICEABLE))
            source = sys.stdin.buffer if file == "-" else file
            report = import_table(session, source, chosen, Deadline(timeout), progress)
        if dry_run:
            print_text(_preview(report))
            sys.stdout.flush()
        warn(report.warnings)
        rows = f"{counted(report.rows, 'row')} as <{report.class_}>"
        if dry_run:
            but = ", but for the problems" if report.problems and not lenient else ""
            say(f"Would import {rows}{but}. Nothing has been written.")
        else:
            changes = f"Added {counted(report.added, 'triple')}, and removed {report.removed:,}"
            say(f"Imported {rows}. {changes}.")
        for suggestion in report.suggestions:
            say(suggestion)


def _may_exist(target: str | None) -> bool:
    from obdb.postgres.address import target_or_default

    target = target_or_default(target)
    return "://" in target or os.path.exists(target)


def _pairs(option: str, example: str | None, texts: Texts) -> dict[str, str]:
    """Without an `example`, the value can be left out."""
    pairs = {}
    for text in texts or ():
        column, _, value = text.partition("=")
        if example and not value:
            raise UsageError(
                f"{option} {text} has no value after its column",
                hint=f"Write it in quotes, as in {option} '{example}'.",
            )
        pairs[column.strip()] = value
    return pairs


def _preview(report: "ImportReport") -> str:
    from rich.cells import cell_len

    from obdb.formats.writers.terminal_table import harmless

    rows = [("Column", "Property", "Type"), *report.columns]
    widths = [max(cell_len(row[at]) for row in rows) for at in range(3)]
    lines = [
        "  ".join(row[at] + " " * (widths[at] - cell_len(row[at])) for at in (0, 2, 1)).rstrip()
        for row in rows
    ]
    lines += ["", "First triples:", *report.sample]
    if report.problems:
        lines += ["", "Problems, which stop the import unless it is --lenient:", *report.problems]
    return "".join(harmless(line) + "\n" for line in lines)

"""The commands `config` and `schemes`, which change how a database reasons."""

import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Context

from obdb.cli import options
from obdb.cli.commands import app, connect_to, print_text
from obdb.cli.messages import reporting, say
from obdb.cli.progress import NOTICEABLE, progress_bar
from obdb.schema.errors import ParseError, Place

schemes = typer.Typer(help="Add, list and remove labeling schemes.", no_args_is_help=True)
app.add_typer(schemes, name="schemes")


@app.command()
def config(
    context: Context,
    key: Annotated[str | None, Argument(metavar="[KEY]")] = None,
    value: Annotated[str | None, Argument(metavar="[VALUE]")] = None,
    timeout: options.Timeout = None,
    db: options.Db = None,
) -> None:
    """Show the settings, or one of them, or change it."""
    with reporting(), connect_to(context, db, create=value is not None) as database:
        with progress_bar(NOTICEABLE) as progress:
            settings = database.config(key, value, timeout=timeout, progress=progress)
        if key is None:
            print_text("".join(f"{name} {setting}\n" for name, setting in settings.items()))
        elif value is None:
            print_text(settings[key] + "\n")
        else:
            say(f"{key} is now {settings[key]}.")


@schemes.command("add")
def add_scheme(context: Context, file: Path, db: options.Db = None) -> None:
    """Add the scheme that a TOML file describes.

    Its keys are iri, columns, less_or_eq and perhaps label.
    """
    with reporting():
        described = _read_scheme(file)
        with connect_to(context, db, create=True) as database:
            database.add_scheme(**described)
        say(f"Added <{described['iri']}>. Select it with obdb:labelingScheme.")


def _read_scheme(file: Path) -> dict[str, Any]:
    try:
        described = tomllib.loads(file.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise ParseError(
            getattr(error, "strerror", None) or str(error), place=Place(str(file))
        ) from None
    types = {key: type(value) for key, value in described.items()} | {
        "label": type(described.get("label", ""))
    }
    if types != {"iri": str, "columns": dict, "less_or_eq": str, "label": str}:
        raise ParseError(
            "this does not describe a scheme",
            place=Place(str(file)),
            hint="It needs the strings iri and less_or_eq, the table columns, and may have label.",
        )
    return described


@schemes.command("list")
def list_schemes(context: Context, db: options.Db = None) -> None:
    """List the schemes, with where their labels come from."""
    with reporting(), connect_to(context, db) as database:
        for scheme in database.schemes():
            print_text(f"{scheme['scheme']}: {_source_of_labels(scheme)}\n")


def _source_of_labels(scheme: dict[str, Any]) -> str:
    if not scheme["label"]:
        return f"reads {', '.join(scheme['inputs'])} from the data"
    if not scheme["columns"]:
        return "chooses obdb:Interval or obdb:BitVector by the shape of the graph"
    return f"computes {', '.join(scheme['columns'])} from the edges"


@schemes.command("remove")
def remove_scheme(context: Context, iri: str, db: options.Db = None) -> None:
    """Remove a scheme that was added, and is not in use."""
    with reporting(), connect_to(context, db) as database:
        database.remove_scheme(iri)
        say(f"Removed <{iri}>.")

"""The command that finds nodes by their names."""

import json
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option

from obdb.cli import options
from obdb.cli.commands import app, connect_to, print_text
from obdb.cli.messages import reporting, say

if TYPE_CHECKING:
    from obdb.database import Database
    from obdb.operations.search.hits import Hit

_FORMATS = ("table", "json", "csv", "tsv")


@app.command()
def search(
    context: Context,
    words: Annotated[
        list[str], Argument(metavar="WORDS", help="Each must begin a word of the name.")
    ],
    under: Annotated[
        str | None,
        Option(metavar="IRI", help="Only this node, its instances and all that is below it."),
    ] = None,
    limit: Annotated[int, Option(metavar="N", min=0, help="The most hits to show.")] = 20,
    language: Annotated[
        str | None, Option(metavar="TAG", help="Show names in this language, such as fr or fr,en.")
    ] = None,
    format: Annotated[
        str | None, Option(metavar="F", help="table (the default), json, csv or tsv.")
    ] = None,
    timeout: options.Timeout = None,
    db: options.Db = None,
) -> None:
    """Find nodes by their names, whatever the case and the accents."""
    with reporting():
        from obdb.formats.writers.registry import choose_format

        format, text = choose_format(format or "table", _FORMATS, "hits"), " ".join(words)
        with connect_to(context, db) as database:
            hits = database.search(
                text, under=under, limit=limit, language=language, timeout=timeout
            )
            if hits or format != "table":
                print_text(_hits_text(hits, format, database.prefixes()))
            if limit and not hits:
                say(_why_none(database, text, under))


def _hits_text(hits: Sequence["Hit"], format: str, prefixes: Mapping[str, str]) -> str:
    from obdb.formats.writers.registry import solution_text
    from obdb.operations.search.hits import as_json
    from obdb.schema.terms.term import Kind, Term, iri

    if format == "json":
        return json.dumps(as_json(hits), ensure_ascii=False, indent=2) + "\n"
    columns = ["iri", "name", "score"]
    if format == "table" and any(hit.matched != hit.name for hit in hits):
        columns.append("matched")
    rows = [
        (
            iri(hit.iri),
            Term(Kind.STRING, hit.name),
            Term(Kind.DECIMAL, f"{hit.score:.3f}"),
            None if hit.matched == hit.name else Term(Kind.STRING, hit.matched),
        )[: len(columns)]
        for hit in hits
    ]
    return "".join(solution_text(columns, [rows] if rows else [], format, prefixes))


def _why_none(database: "Database", text: str, under: str | None) -> str:
    from obdb.database import session_of
    from obdb.operations.search.hits import properties_of
    from obdb.schema.terms.words import words

    if not words(text):
        return "There is no letter or digit to search for."
    if not session_of(database).read_once(properties_of):
        return (
            "The database has no names. To search a property of your own, "
            "make it an rdfs:subPropertyOf rdfs:label."
        )
    if under and database.search(text, limit=1):
        return f"No name under {under} matches, though others do."
    return "No name matches. Each word must begin a word of the name."

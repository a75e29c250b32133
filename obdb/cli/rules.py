"""The commands `rules` and `why`."""

import json
import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Context, Option

from obdb.cli import options
from obdb.cli.commands import app, connect_to, print_text
from obdb.cli.messages import counted, reporting, say
from obdb.cli.progress import NOTICEABLE, progress_bar
from obdb.cli.sparql_text import SparqlText, read_sparql

rules = typer.Typer(help="Add, list and remove your own rules.", no_args_is_help=True)
app.add_typer(rules, name="rules")


class ProofFormat(StrEnum):
    TEXT = "text"
    JSON = "json"


@rules.command("add")
def add_rule(
    context: Context,
    name: str,
    file: Path,
    encoding: options.Encoding = None,
    timeout: options.Timeout = None,
    db: options.Db = None,
) -> None:
    """Add the CONSTRUCT query in FILE as a rule; - is standard input."""
    with reporting():
        sparql = read_sparql(None, file, encoding)
    with reporting(sparql), connect_to(context, db, create=True) as database:
        with progress_bar(NOTICEABLE) as progress:
            database.add_rule(
                name, _standalone(sparql, database.prefixes()), timeout=timeout, progress=progress
            )
        say(f"Added the rule {name}.")


def _standalone(sparql: SparqlText, stored: dict[str, str]) -> str:
    """The text with the standard prefixes that it lacks: a stored rule declares all its own."""
    from obdb.rewriter.parser import parse_query
    from obdb.rewriter.parser.prefixes import STANDARD_PREFIXES

    text = sparql.text
    lacking = {
        name: stored.get(name, iri)
        for name, iri in STANDARD_PREFIXES.items()
        if re.search(rf"(?<![\w<:#-]){name}:", text)
        and not re.search(rf"(?i:PREFIX)\s*{name}:", text)
    }
    if lacking:
        parse_query(text, prefixes=lacking)  # so that an error has its place in the user's text
    return "".join(f"PREFIX {name}: <{iri}>\n" for name, iri in lacking.items()) + text


@rules.command("list")
def list_rules(context: Context, db: options.Db = None) -> None:
    """Show each rule under its name."""
    with reporting(), connect_to(context, db) as database:
        from obdb.formats.writers.terminal_table import harmless

        for name, query in database.rules().items():
            lines = (f"  {harmless(line)}".rstrip() for line in query.strip().splitlines())
            print_text("\n".join([name, *lines, ""]))


@rules.command("remove")
def remove_rule(
    context: Context, name: str, timeout: options.Timeout = None, db: options.Db = None
) -> None:
    """Remove a rule, and all that rested on it."""
    with reporting(), connect_to(context, db) as database:
        with progress_bar(NOTICEABLE) as progress:
            database.remove_rule(name, timeout=timeout, progress=progress)
        say(f"Removed the rule {name}.")


@app.command()
def why(
    context: Context,
    subject: Annotated[str, Argument(metavar="S")],
    predicate: Annotated[str, Argument(metavar="P")],
    value: Annotated[str, Argument(metavar="O")],
    dependents: Annotated[
        bool, Option("--dependents", help="List what would be lost with the triple instead.")
    ] = False,
    format: Annotated[ProofFormat, Option(case_sensitive=False)] = ProofFormat.TEXT,
    db: options.Db = None,
) -> None:
    """Show the proof of a triple, down to asserted ones.

    Terms are written as in Turtle. An IRI needs no brackets. The prefixes of loaded files are
    declared, and so are rdfs:, owl: and other well-known ones.
    """
    with reporting():
        from obdb.formats.writers.terminal_table import harmless
        from obdb.integrations.rdflib_terms import from_rdflib, to_rdflib
        from obdb.proofs.asking import read_term
        from obdb.proofs.proof import json_text, triple_json, triple_text

        with connect_to(context, db) as database:
            prefixes = database.prefixes()
            s, p, o = (to_rdflib(read_term(text, prefixes)) for text in (subject, predicate, value))
            if dependents:
                found = database.dependents(s, p, o)
                lost = [(from_rdflib(a), from_rdflib(b), from_rdflib(c)) for a, b, c in found]
                lines, data = list(map(triple_text, lost)), json.dumps(list(map(triple_json, lost)))
                say(f"{counted(len(lost), 'other triple')} would be lost.")
            elif proof := database.why(s, p, o):
                lines, data = str(proof).split("\n"), json_text(proof)
            else:
                say("That triple does not hold.")
                raise typer.Exit(1)
        as_text = "".join(harmless(line) + "\n" for line in lines)
        print_text(data + "\n" if format is ProofFormat.JSON else as_text)

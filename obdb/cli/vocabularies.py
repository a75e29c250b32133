"""The command that makes the usual declarations for a vocabulary."""

from typing import Annotated

from typer import Argument, Context

from obdb.cli import options
from obdb.cli.commands import app, connect_to, print_text
from obdb.cli.messages import counted, reporting, say, warn


@app.command()
def use(
    context: Context,
    name: Annotated[str, Argument(metavar="skos|obo|time", help="The vocabulary.")],
    db: options.Db = None,
) -> None:
    """Insert and print the usual declarations for SKOS, OBO or OWL-Time."""
    with reporting():
        from obdb.database import session_of
        from obdb.operations.use import use_vocabulary
        from obdb.operations.vocabularies import vocabulary_named

        vocabulary = vocabulary_named(name)  # first, so that a mistake leaves no new database
        with connect_to(context, db, create=True) as database:
            report = use_vocabulary(session_of(database), name)
        print_text(vocabulary.turtle)
        warn(report.warnings)
        say(f"Added {counted(report.added, 'triple')}.")

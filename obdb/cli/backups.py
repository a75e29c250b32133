"""The commands that save a database and bring it back."""

from pathlib import Path

from typer import Context

from obdb.cli import options
from obdb.cli.commands import app, connect_to
from obdb.cli.messages import counted, reporting, say
from obdb.schema.errors import ParseError


@app.command()
def backup(context: Context, file: Path, db: options.Db = None) -> None:
    """Save the data, settings and rules in one file, while the database is in use."""
    with reporting(), connect_to(context, db) as database:
        database.backup(file)
        say(f"Wrote {counted(file.stat().st_size, 'byte')}.")


@app.command()
def restore(context: Context, file: Path, db: options.Db = None) -> None:
    """Bring a backup into a new or an empty database."""
    with reporting():
        from obdb.cli.progress import progress_bar

        if not file.is_file():  # now, so that a mistyped name leaves no new database behind
            raise ParseError(f"there is no file {file}")
        with connect_to(context, db, create=True) as database, progress_bar() as progress:
            triples = database.restore(file, progress=progress)
        say(f"Restored {counted(triples, 'triple')}.")

"""The `obdb` command. Start with `commands`; `options` has the flags that several share.

Each command imports what it needs when it runs, so that `--help` is quick.
"""

import signal
from types import FrameType

from obdb.cli import backups, rules, search, settings, snapshots, sql, tables, vocabularies  # noqa: F401  (they add their commands)
from obdb.cli.commands import app
from obdb.cli.messages import Terminated


def main() -> None:
    signal.signal(signal.SIGTERM, _terminate)
    # On Windows, Click would replace a SPARQL variable such as $path by that of the environment.
    app(prog_name="obdb", windows_expand_args=False)


def _terminate(number: int, frame: FrameType | None) -> None:
    raise Terminated

"""The `obdb` command. Each command imports what it needs, so that `--help` is quick."""

import signal
from types import FrameType

from obdb.cli import backups, rules, settings, snapshots, sql  # noqa: F401  (they add their commands)
from obdb.cli.commands import app
from obdb.cli.messages import Terminated


def main() -> None:
    signal.signal(signal.SIGTERM, _terminate)
    app(prog_name="obdb")


def _terminate(number: int, frame: FrameType | None) -> None:
    raise Terminated

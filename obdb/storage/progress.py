"""How a long write tells of its progress, and keeps to its deadline."""

import time
from collections.abc import Callable

from obdb.postgres.primary import timeout_setting
from obdb.schema.sql import Connection

# A progress callback. It gets the step's name, the amount done, and the total if that is known.
Progress = Callable[[str, int, int | None], None]
# Gives None if there is no deadline, and raises an error once that has passed.
SecondsLeft = Callable[[], float | None]

_SLACK = 0.25  # seconds by which a statement's timeout may lag behind the deadline


def unwatched(step: str, done: int, total: int | None) -> None:
    """The default `Progress`, which reports nothing."""


class Watch:
    """A statement timeout alone is not enough: rules can run many rounds of short statements, and
    each statement would get the whole time.
    """

    def __init__(
        self,
        connection: Connection,
        seconds_left: SecondsLeft = lambda: None,
        progress: Progress = unwatched,
    ) -> None:
        self._connection = connection
        self._seconds_left = seconds_left
        self._progress = progress
        self._limited_at: float | None = None

    def report(self, step: str, done: int, total: int | None) -> None:
        """A `Progress` that also ends a write that is out of time. It sends no statement."""
        self._seconds_left()
        self._progress(step, done, total)

    def check(self) -> None:
        """End a write that is out of time, and give the next statements only what is left."""
        seconds, now = self._seconds_left(), time.monotonic()
        if seconds is not None and (self._limited_at is None or now > self._limited_at + _SLACK):
            self._connection.execute(timeout_setting(seconds))
            self._limited_at = now

    def lift(self) -> None:
        """Let the rest of the transaction run without the deadline, if it has not passed."""
        if self._seconds_left() is not None:
            self._connection.execute(timeout_setting(None))

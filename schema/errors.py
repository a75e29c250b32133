"""The errors that users see. Each has a cause and, where known, a place and a fix."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Place:
    """Where in the user's input something is. Lines and columns count from 1."""

    source: str | None = None
    line: int | None = None
    column: int | None = None

    def __str__(self) -> str:
        parts = (
            self.source,
            self.line and f"line {self.line}",
            self.column and f"column {self.column}",
        )
        return ", ".join(part for part in parts if part)


class Error(Exception):
    """The base of every error that obdb raises."""

    def __init__(self, cause: str, *, place: Place | None = None, hint: str | None = None) -> None:
        super().__init__(cause)
        self.cause = cause
        self.place = place
        self.hint = hint

    def __str__(self) -> str:
        text = f"{self.place}: {self.cause}" if self.place and str(self.place) else self.cause
        return f"{text}\n{self.hint}" if self.hint else text


class UsageError(Error):
    """An argument or option has a value that makes no sense."""


class ParseError(Error):
    """A query, an update or a data file is malformed or cannot be read."""


class UnsupportedError(Error):
    """The request is valid, and obdb cannot do it."""


class DeclarationError(Error):
    """An `obdb:` term is unknown, or a declaration cannot work."""


class UpdateError(Error):
    """An update operation failed, such as dropping a graph that does not exist."""


class RemoteError(Error):
    """The other side of a SERVICE or a LOAD failed."""


class ForbiddenError(Error):
    """A SERVICE or a LOAD names a place that it may not reach."""


class QueryTimeoutError(Error):
    """A request ran for longer than its timeout."""


class DatabaseError(Error):
    """PostgreSQL cannot be started or reached, or it refused what it was asked."""


class LimitError(Error):
    """A request or a file is past a limit. `limit` is the variable that sets it."""

    limit = ""

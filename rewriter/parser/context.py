"""What the rules of the grammar share while one request is read."""

from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import count
from typing import Any, NamedTuple, TypeVar

from obdb.rewriter.algebra import Aggregate, Variable
from obdb.schema.errors import LimitError, ParseError, Place, UnsupportedError
from obdb.schema.limits import LITERAL_BYTES, QUERY_CHARACTERS, Limit


@dataclass(slots=True)
class Token:
    type: str
    text: str
    start: int


class Template(NamedTuple):
    """A block of triples that is not a graph pattern, and what it allows."""

    name: str
    variables: bool = True
    blank_nodes: bool = True


class AggregateUse(NamedTuple):
    variable: Variable
    aggregate: Aggregate
    token: Token
    text: str


@dataclass
class Context:
    text: str
    source: str | None
    base: str | None
    prefixes: dict[str, str]
    template: Template | None = None  # None in a graph pattern
    # Parsed, but not yet claimed by the enclosing query or block of triples.
    aggregates: list[AggregateUse] = field(default_factory=list)
    blank_labels: list[Token] = field(default_factory=list)
    # The blank node labels of finished basic graph patterns, and of finished INSERT DATA
    # operations.
    pattern_labels: dict[str, Token] = field(default_factory=dict)
    data_labels: dict[str, Token] = field(default_factory=dict)
    # Where each prefix and the base were last used, so that SERVICE sends only those it needs.
    prefix_used_at: dict[str, int] = field(default_factory=dict)
    base_used_at: int = -1
    is_strict: bool = False  # whether VERSION asks for SPARQL 1.2, and so for what that forbids
    outdated: tuple[int, str, str] | None = None  # the first such thing: offset, cause and hint
    numbers: Iterator[int] = field(default_factory=lambda: count(1))
    room: int = field(default_factory=lambda: QUERY_CHARACTERS.value)
    longest_literal: int = field(default_factory=lambda: LITERAL_BYTES.value)

    def spend(self, characters: int, offset: int) -> None:
        """Count expanded text against the limit: a short name can stand for a long IRI many
        times.
        """
        self.room -= characters
        if self.room < 0:
            what = "the text, with its IRIs written in full,"
            raise QUERY_CHARACTERS.refusal(what, place=self.place(offset))

    def note_outdated(self, offset: int, cause: str, hint: str) -> None:
        """For what only SPARQL 1.2 refuses. The VERSION may come later in the text."""
        self.outdated = self.outdated or (offset, f"in SPARQL 1.2, {cause}", hint)

    def hidden_variable(self, purpose: str) -> Variable:
        return Variable(f".{purpose}{next(self.numbers)}")

    def place(self, offset: int) -> Place:
        line_start = self.text.rfind("\n", 0, offset) + 1
        return Place(self.source, self.text.count("\n", 0, offset) + 1, offset - line_start + 1)


# One parser serves every thread, so its rules cannot hold the state themselves.
current: ContextVar[Context] = ContextVar("sparql_context")

RULES: dict[str, Callable[..., Any]] = {}
Builder = TypeVar("Builder", bound=Callable[..., Any])


def rule(builder: Builder) -> Builder:
    """Register the function as the builder of the grammar rule that has its name."""
    RULES[builder.__name__] = builder
    return builder


@rule
def sequence(*parts: object) -> tuple[object, ...]:
    return parts


@rule
def nothing() -> None:
    return None


def invalid(at: Token | int, cause: str, hint: str | None = None) -> ParseError:
    offset = at if isinstance(at, int) else at.start
    return ParseError(cause, place=current.get().place(offset), hint=hint)


def unsupported(at: Token, feature: str, hint: str | None = None) -> UnsupportedError:
    place = current.get().place(at.start)
    return UnsupportedError(f"{feature} is not supported", place=place, hint=hint)


def too_much(offset: int, limit: Limit, what: str, hint: str = "") -> LimitError:
    return limit.refusal(what, place=current.get().place(offset), hint=hint)


def excerpt(text: str, length: int = 60) -> str:
    """The user's text, cut to fit in a message."""
    shown = text.partition("\n")[0][:length]
    return shown if shown == text else shown + "..."

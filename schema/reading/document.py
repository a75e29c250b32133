"""What the reader of each format is given."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from pyoxigraph import NamedNode, RdfFormat

from obdb.schema.degrees import Refusals
from obdb.schema.vocabulary import DEGREE_TERM

DEGREE_NODE = NamedNode(DEGREE_TERM.lex)


@dataclass
class Grades:
    """What a reader knows of degrees and its quads cannot hold. Whoever takes the quads takes
    these too, in the same order."""

    refusals: Refusals
    lines: deque[int] = field(default_factory=deque)  # of each obdb:degree triple; 0 if unknown
    of_rows: deque[float] = field(default_factory=deque)  # the degree of each quad of a table


@dataclass
class Document:
    name: str
    format: RdfFormat
    chunks: Iterator[bytes]  # UTF-8, cut between characters
    base: str | None
    lenient: bool
    warn: Callable[[str], None]
    grades: Grades
    # The reader fills in these two.
    prefixes: dict[str, str] = field(default_factory=dict)
    share_parsed: float = 1.0  # of the chunks taken, for a reader that takes them all at first

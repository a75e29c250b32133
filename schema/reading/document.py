"""What the reader of each format is given."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from pyoxigraph import RdfFormat


@dataclass
class Document:
    name: str
    format: RdfFormat
    chunks: Iterator[bytes]  # UTF-8, cut between characters
    base: str | None
    lenient: bool
    warn: Callable[[str], None]
    # The reader fills in these two.
    prefixes: dict[str, str] = field(default_factory=dict)
    share_parsed: float = 1.0  # of the chunks taken, for a reader that takes them all at first

"""Notices the cells of a table of triples that become IRIs and were hardly meant to."""

import re
from collections.abc import Iterator, Sequence

from obdb.rewriter.parser.prefixes import WELL_KNOWN_PREFIXES

_VALUES = {
    "integer": re.compile(r"[+-]?[0-9]+"),
    "decimal": re.compile(r"[+-]?[0-9]*[.,][0-9]+"),
    "date": re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}"),
    "dateTime": re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9:.]+(Z|[+-][0-9:]+)?"),
    "boolean": re.compile("true|false"),
}
_ANY_VALUE = re.compile("|".join(pattern.pattern for pattern in _VALUES.values()))
_SCHEMES = {"urn", "mailto", "tel", "tag", "doi", "info", "data", "file", "ark", "did", "news"}
_MOST_PREFIXES = 10


class Doubts:
    def __init__(self, sample: Sequence[Sequence[str]]) -> None:
        """`sample` has the subject and the object of the first rows."""
        self.line = 0
        # Some data sets number all their nodes.
        self.minds_values = len(sample) < 10 or not all(map(str.isdigit, map("".join, sample)))
        self._value: tuple[int, str, str] | None = None
        self._prefixed: dict[str, tuple[int, str] | None] = {}

    def note_object(self, cell: str, node: object) -> None:
        if _ANY_VALUE.fullmatch(cell):
            self._value, self.minds_values = (self.line, cell[:60], str(node)[:200]), False

    def note_prefix(self, prefix: str, cell: str) -> None:
        if cell.count(":") > 1 and prefix in self._prefixed:  # a scheme of the file's own
            self._prefixed[prefix] = None
        elif prefix.lower() not in _SCHEMES and len(self._prefixed) < _MOST_PREFIXES:
            self._prefixed.setdefault(prefix, None if cell.count(":") > 1 else (self.line, cell))

    def warnings(self) -> Iterator[str]:
        if self._value:
            line, cell, node = self._value
            kind = next(name for name, pattern in _VALUES.items() if pattern.fullmatch(cell))
            yield (
                f"line {line}: {cell} became the IRI {node}, as do other such cells. For a value, "
                f'write "{cell.replace(",", ".")}"^^xsd:{kind}.'
            )
        for prefix, found in self._prefixed.items():
            if found:
                line, cell = found[0], found[1][:200]
                namespace = WELL_KNOWN_PREFIXES.get(prefix)
                full = f": {namespace}{cell.partition(':')[2]}" if namespace else "."
                yield (
                    f"line {line}: {cell} became the IRI <{cell}>, since a table does not know "
                    f"the prefix {prefix}. Write the IRI in full{full}"
                )

"""The options of an import, checked as far as they can be without the table."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from obdb.formats.spreadsheets.dates import ORDERS
from obdb.schema.errors import UsageError
from obdb.schema.terms.term import Term
from obdb.schema.terms.words import fold

_MARKS = {"point": ".", ".": ".", "comma": ",", ",": ","}


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    """As for `Database.import_table`."""

    class_: str
    base: str
    id: str | None = None
    split: Mapping[str, str] = field(default_factory=dict)
    link: Mapping[str, str | None] = field(default_factory=dict)
    properties: Mapping[str, str] = field(default_factory=dict)
    types: Mapping[str, str] = field(default_factory=dict)
    graph: Term | None = None
    sheet: str | int | None = None
    header: int | None = None
    encoding: str | None = None
    separator: str | None = None
    date_order: str | None = None
    decimal_mark: str | None = None
    missing: frozenset[str] | None = None
    lenient: bool = False
    dry_run: bool = False

    def __post_init__(self) -> None:
        for name in ("split", "properties", "types"):
            given = getattr(self, name)
            if not isinstance(given, Mapping) or not all(
                value and isinstance(value, str) for value in given.values()
            ):
                raise UsageError(
                    f"{name} must have a text that is not empty for each of its columns",
                    hint='Write a mapping, as in split={"subject": ";"}.',
                )
        if self.header is not None and not isinstance(self.header, int):
            raise UsageError(f"the header must be the number of a row, not {self.header!r}")
        if self.date_order is not None and str(self.date_order).lower() not in ORDERS:
            raise UsageError(
                f"{self.date_order!r} is not an order of dates",
                hint="Give dmy for day, month and year, or mdy, or ymd.",
            )
        if self.decimal_mark is not None and self.decimal_mark not in _MARKS:
            raise UsageError(
                f"{self.decimal_mark!r} is not a decimal mark", hint="Give point or comma."
            )

    @property
    def conventions(self) -> dict[str, str | None]:
        """By the family of datatypes."""
        return {
            "dates": self.date_order and self.date_order.lower(),
            "numbers": self.decimal_mark and _MARKS[self.decimal_mark],
        }

    @property
    def expected_headers(self) -> set[str]:
        named = [self.id or "id", *self.split, *self.link, *self.properties, *self.types]
        return {fold(str(name)) for name in named}


def links_of(given: Mapping[str, str | None] | Iterable[str]) -> Mapping[str, str | None]:
    if isinstance(given, Mapping):
        return given
    return dict.fromkeys([given] if isinstance(given, str) else given)


def marks_of(given: Iterable[str] | None) -> frozenset[str] | None:
    if given is None:
        return None
    return frozenset(map(str, [given] if isinstance(given, str) else given))

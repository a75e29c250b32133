"""`Facet`, a way to narrow a collection down, and `Selection`, what a request has chosen in them.

The parameters are those of the page's address. For the facet `subject`, each `is.subject` is a
choice, and `all=subject` asks for the things that have all of them and not any.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from obdb.schema.terms.term import Term
from obdb.workbench import sparql
from obdb.workbench.explore.collections import Collection
from obdb.workbench.page_request import Json, PageRequest
from obdb.workbench.querying import Rows

NO_VALUE = "none"
LARGE = 50_000  # things, past which a count that reads them all is too slow for each click


@dataclass(kw_only=True)
class Facet(ABC):
    kind: ClassVar[str]

    key: str = ""  # its name in the address, and that of its variable
    term: Term | None  # the property, or None for the things' own shapes or periods
    is_open: bool = True  # at first
    is_quick: bool = True  # if not, it is asked for apart, so that it delays no other

    @abstractmethod
    def condition(self, request: PageRequest, choices: Sequence[str], variable: str) -> str:
        """A pattern that `?thing` matches if it fits any of the choices.

        Its other variables start with `variable`.
        """

    @abstractmethod
    def panel(self, selection: "Selection") -> Json:
        """The counts, under what is chosen in the other facets."""

    def first_opened(self, selection: "Selection") -> list[str]:
        """The nodes of a tree that are open at first."""
        return []

    def describe(self, request: PageRequest, choice: str) -> Json:
        """What the page needs to put the choice in words."""
        return {}


@dataclass(frozen=True)
class Profile:
    """How a collection is explored. It rests on the data as it was when the page was opened."""

    collection: Collection
    size: int
    facets: dict[str, Facet]
    names: list[Term]  # the properties that name the things, the best first
    name_languages: list[str]  # those of the first, the commonest first
    texts: list[Term]  # the properties in which words are looked for
    attributes: dict[str, Term]  # all properties but the names, by the keys of their facets
    sorts: list[str]  # the keys of those that are numbers or dates
    snapshot: str


@dataclass
class Selection:
    request: PageRequest
    profile: Profile
    queries: list[str] = field(default_factory=list)  # those that have been run

    def choices(self, facet: Facet) -> list[str]:
        return list(dict.fromkeys(self.request.parameters.all(f"is.{facet.key}")))

    def wants_all(self, facet: Facet) -> bool:
        return facet.key in self.request.parameters.all("all")

    def lines(self, counted: Facet | None = None) -> list[str]:
        """The patterns. Those of the `counted` facet are left out, so that it shows the rest."""
        lines = [self.profile.collection.pattern]
        words = (self.request.parameters.one("q") or "").strip()
        if words and self.profile.texts:
            path = sparql.either([*map(sparql.written, self.profile.texts)])
            lines.append(f"?thing {path} ?words . {sparql.matches('?words', words)}")
        elif words:
            lines.append(sparql.matches("STR(?thing)", words))
        for facet in self.profile.facets.values():
            if facet is not counted or self.wants_all(facet):
                lines += self._conditions(facet)
        return lines

    def _conditions(self, facet: Facet) -> Iterator[str]:
        choices = self.choices(facet)
        if self.wants_all(facet):
            for number, choice in enumerate(choices, 1):
                yield facet.condition(self.request, [choice], f"?{facet.key}_{number}")
        elif choices:
            yield facet.condition(self.request, choices, f"?{facet.key}")

    def select(self, query: str) -> Rows:
        self.queries.append(query)
        return self.request.select(query)

    def count(self, query: str) -> Rows:
        self.queries.append(query)
        return self.request.count(query)

    def total(self, counted: Facet | None = None, also: Iterable[str] = ()) -> int:
        lines = (*self.lines(counted), *also)
        return int(self.count(sparql.counting(lines))[0][0].lex)

    def counts(self, counted: Facet, lines: Iterable[str], tail: str = "") -> dict[Term, int]:
        """How many things have each `?value` that the lines give."""
        query = sparql.counting([*self.lines(counted), *lines], "?value", tail)
        return sparql.counts_in(self.count(query))

    def of_everything(self) -> "Selection":
        """With nothing chosen, and no threshold."""
        return Selection(self.request.bare(), self.profile)

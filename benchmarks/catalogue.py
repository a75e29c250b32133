"""A generated library catalogue, whose books are filed under the concepts of a thesaurus."""

import random
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from functools import cache
from itertools import accumulate
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import parse_qs

from benchmarks.unesco import Concept

if TYPE_CHECKING:
    from playwright.sync_api import Page

_FORMATS = {"paperback": 55, "hardback": 25, "e-book": 15, "audiobook": 5}
_LANGUAGES = {"English": 50, "French": 20, "Spanish": 15, "Russian": 8, "Arabic": 4, "": 3}
_TITLES = ("{}: an introduction", "Essays on {}", "A history of {}", "{} today", "Études: {}")
_YEARS = range(1950, 2026)


class Book(NamedTuple):
    id: str
    title: str
    year: int
    pages: int | None
    added: date
    format: str
    language: str  # or ""
    subjects: tuple[str, ...]  # IRIs; now and then none


def generate(concepts: Mapping[str, Concept], count: int) -> Iterator[Book]:
    """The same on every run. A few subjects are very common, and most are rare."""
    chance = random.Random(18)
    ranked = chance.sample(sorted(concepts), len(concepts))
    weights = list(accumulate(1 / (rank + 20) for rank in range(len(ranked))))
    years = list(accumulate(1.04**age for age in range(len(_YEARS))))
    for number in range(1, count + 1):
        drawn = chance.choices(ranked, cum_weights=weights, k=chance.choice((1, 1, 2, 3)))
        title = chance.choice(_TITLES).format(concepts[drawn[0]].names["en"])
        yield Book(
            f"B{number:06}",
            f"{title} (generated {number})",
            chance.choices(_YEARS, cum_weights=years)[0],
            round(chance.lognormvariate(5.5, 0.5)) if chance.random() < 0.9 else None,
            date(2019, 1, 1) + timedelta(chance.randrange(2400)),
            chance.choices(list(_FORMATS), list(_FORMATS.values()))[0],
            chance.choices(list(_LANGUAGES), list(_LANGUAGES.values()))[0],
            tuple(dict.fromkeys(drawn)) if chance.random() < 0.98 else (),
        )


class Tally:
    """What Explore should count, worked out in Python."""

    def __init__(self, concepts: Mapping[str, Concept], books: Sequence[Book]) -> None:
        @cache
        def at_or_above(concept: str) -> frozenset[str]:
            return frozenset({concept}).union(*map(at_or_above, concepts[concept].broader))

        self.books = books
        # For each facet, the numbers of the books that have each value. None stands for no value.
        self._having: dict[str, defaultdict[object, set[int]]] = {}
        for key in ("subject", "year", "pages", "added", "format", "language"):
            having = self._having[key] = defaultdict(set)
            for number, book in enumerate(books):
                if key == "subject":
                    values = frozenset().union(*map(at_or_above, book.subjects)) or [None]
                else:
                    values = [getattr(book, key) or None]
                for value in values:
                    having[value].add(number)

    def chosen(self, choices: Mapping[str, Sequence[str]], but: str = "") -> set[int]:
        """The choices are by facet, and are written as in the page's address."""
        found = set(range(len(self.books)))
        for key in choices.keys() - {but}:
            found &= set().union(*(self.having(key, choice) for choice in choices[key]))
        return found

    def having(self, key: str, choice: str) -> set[int]:
        having = self._having[key]
        if choice == "none" or choice[0] in '<"':
            return having[None if choice == "none" else choice[1:-1]]
        read = date.fromisoformat if key == "added" else int
        low, is_open, high = re.fullmatch(r"(.*)\.\.(<?)(.*)", choice).groups()
        values = [v for v in having if v is not None and (not low or v >= read(low))]
        values = [v for v in values if not high or (v < read(high) if is_open else v <= read(high))]
        return set().union(*(having[value] for value in values))

    def check(self, page: "Page") -> int:
        """Holds every count on the page to the choices in its address. Returns how many it has."""
        parameters = parse_qs(page.evaluate("location.hash").partition("?")[2])
        choices = {name[3:]: each for name, each in parameters.items() if name.startswith("is.")}
        total, shown = page.evaluate(_COUNTS_SHOWN)
        among = {key: self.chosen(choices, but=key) for key in {key for key, _, _ in shown}}
        right = [[key, c, len(among[key] & self.having(key, c))] for key, c, _ in shown]
        wrong = [(a, b) for a, b in zip(shown, right, strict=True) if a != b]
        if wrong or total != len(self.chosen(choices)):
            raise AssertionError(f"{total} under {choices}; as shown and as is right: {wrong}")
        return len(shown) + 1


_COUNTS_SHOWN = r"""() => {
    const read = (text) => Number(text.replace(/\D/g, ""));
    const key = (element) => element.closest(".facet").ariaLabel.toLowerCase();
    const isShown = (e) => !e.closest("[hidden]") && (e.ariaLabel || e.textContent);
    const all = (selector) => [...document.querySelectorAll(selector)].filter(isShown);
    return [read(document.querySelector("#total").textContent), [
        ...all(".row .count").map((e) => [key(e), e.parentNode.control.value, read(e.textContent)]),
        ...all(".plot button").map((e) => [key(e), e.value, read(e.ariaLabel.split(":")[1])]),
    ]];
}"""

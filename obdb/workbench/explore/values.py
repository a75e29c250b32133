"""Facets that list the values of a property."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from obdb.formats.writers.ntriples import term_text
from obdb.schema.terms.term import Term
from obdb.workbench import sparql
from obdb.workbench.explore.selection import NO_VALUE, Facet, Selection
from obdb.workbench.page_request import Json, PageRequest

FIRST_SHOWN = 8
MOST_LISTED = 2000  # values in one VALUES
_MOST_SHOWN = 5000


@dataclass(kw_only=True)
class PropertyFacet(Facet):
    """A facet in which one can also choose the things that have no value."""

    path: str
    collection: str  # the pattern of the things
    counts_gaps: bool = True  # whether it is cheap to count the things with no value
    _has_gaps: bool | None = None

    def condition(self, request: PageRequest, choices: Sequence[str], variable: str) -> str:
        lacking = f"FILTER NOT EXISTS {{ ?thing {self.path} [] }}"
        if not (others := [choice for choice in choices if choice != NO_VALUE]):
            return lacking
        having = self.having(request, others, variable)
        if NO_VALUE in choices:
            return f"{{ {having} }} UNION {{ {self.collection} {lacking} }}"
        return having

    def having(self, request: PageRequest, choices: Sequence[str], variable: str) -> str:
        terms = [request.read_term(choice) for choice in choices]
        if len(terms) == 1:
            return f"?thing {self.path} {sparql.written(terms[0])} ."
        return f"{sparql.values(variable, terms)} ?thing {self.path} {variable} ."

    def count_having(self, selection: Selection) -> int:
        return selection.total(also=[f"?thing {self.path} [] ."])

    def gap(self, selection: Selection) -> Json | None:
        """The row for the things with no value, if there may be any."""
        lacking = [self.condition(selection.request, [NO_VALUE], "")]
        if self._has_gaps is None:
            self._has_gaps = self.count_having(selection.of_everything()) < selection.profile.size
        is_chosen = NO_VALUE in selection.choices(self)
        is_as_profiled = selection.request.querier.snapshot == selection.profile.snapshot
        if is_as_profiled and not (
            self._has_gaps or is_chosen or selection.request.options.threshold
        ):
            return None
        if not (self.counts_gaps or is_chosen):
            return {"choice": NO_VALUE, "count": None} if self._has_gaps else None
        count = selection.total(self, lacking)
        return {"choice": NO_VALUE, "count": count} if count or is_chosen else None


@dataclass(kw_only=True)
class ValueFacet(PropertyFacet):
    """Its parameters are `find.KEY`, words to look for, and `show.KEY`, how many to list."""

    kind: ClassVar[str] = "values"

    names: Sequence[Term] = ()  # the properties that name the values
    has_blanks: bool = False

    def describe(self, request: PageRequest, choice: str) -> Json:
        return {} if choice == NO_VALUE else {"term": request.show(request.read_term(choice))}

    def panel(self, selection: Selection) -> Json:
        request, most = selection.request, self.most_shown(selection, "")
        lines = [f"?thing {self.path} ?value .", *["FILTER(!isBlank(?value))"] * self.has_blanks]
        if words := self.words(selection):
            lines.insert(0, self._found_by(request, words))
        counts = selection.counts(self, lines, f"ORDER BY DESC(?count) ?value LIMIT {most + 1}")
        listed = [*filter(sparql.is_writable, [*counts][:most])]
        rows = [self.row(request, value, counts[value]) for value in listed]
        return {
            "levels": {"": {"rows": rows, "hasMore": len(counts) > most}},
            "chosen": self.chosen_rows(selection, counts),
            "gap": self.gap(selection),
        }

    def words(self, selection: Selection) -> str:
        return (selection.request.parameters.one(f"find.{self.key}") or "").strip()

    def _found_by(self, request: PageRequest, words: str) -> str:
        if not self.names:
            return sparql.matches("STR(?value)", words)
        path = sparql.either([*map(sparql.written, self.names)])
        named = f"?value {path} ?name . {sparql.matches('?name', words)}"
        found = request.select(f"SELECT DISTINCT ?value {{ {named} }} LIMIT {MOST_LISTED + 1}")
        if len(found) > MOST_LISTED:
            return f"{{ SELECT DISTINCT ?value {{ {named} }} }}"
        # The optimizer cannot foresee how few there are.
        return sparql.values("?value", filter(sparql.is_writable, (node for (node,) in found)))

    def most_shown(self, selection: Selection, parent: str) -> int:
        """Each `show.KEY` is a number, and for a tree's level a space and its parent."""
        for text in selection.request.parameters.all(f"show.{self.key}"):
            number, _, node = text.partition(" ")
            if node == parent and number.isdecimal():
                return min(int(number[:9]), _MOST_SHOWN)
        return FIRST_SHOWN

    def count_each(self, selection: Selection, values: Sequence[Term]) -> dict[Term, int]:
        lines = [sparql.values("?value", values), f"?thing {self.path} ?value ."]
        return dict.fromkeys(values, 0) | (selection.counts(self, lines) if values else {})

    def chosen(self, selection: Selection) -> list[Term]:
        return [selection.request.read_term(c) for c in selection.choices(self) if c != NO_VALUE]

    def chosen_rows(self, selection: Selection, known: Mapping[Term, int]) -> list[Json]:
        """They stay in sight, though they may be rare or deep in a tree."""
        chosen = self.chosen(selection)
        counts = {**known, **self.count_each(selection, [t for t in chosen if t not in known])}
        return [self.row(selection.request, term, counts[term]) for term in chosen]

    @staticmethod
    def row(request: PageRequest, value: Term, count: int) -> Json:
        return {"choice": term_text(value), "term": request.show(value), "count": count}

"""Finds the nodes that the cells of linked columns name."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from shlex import quote
from typing import NamedTuple

from obdb.formats.spreadsheets.literals import as_text
from obdb.formats.spreadsheets.problems import MOST_SHOWN, CellError, quoted
from obdb.formats.writers.turtle import Abbreviator
from obdb.operations.table_import.columns import Column
from obdb.operations.table_import.rows import Rows
from obdb.operations.table_import.standing import Nodes, Standing
from obdb.operations.table_import.stored_names import Name, all_names, key_of, nearest_names, tidy
from obdb.operations.table_import.triples import Links
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.sql import Connection
from obdb.schema.terms.dictionary import find_terms
from obdb.schema.terms.names import precedence

_ENOUGH_FOR_A_LANGUAGE = 10  # distinct names
_MOST_CHOICES = 5
_HINT = "Correct the cells, or pass --lenient to leave out the values that name no single node."


class Candidate(NamedTuple):
    iri: str
    name: str
    language: str
    is_synonym: bool
    standing: Standing


@dataclass
class Linker:
    connection: Connection
    catalog: Catalog
    rows: Rows
    columns: Sequence[Column]
    of_class: str
    warn: Callable[[str], None]

    def __post_init__(self) -> None:
        self._nodes = Nodes(self.connection, self.catalog)
        self._short = Abbreviator(self.rows.naming.prefixes).iri

    def links(self, column: Column, order: int | None) -> Links:
        """It reads the database's names once, however many values there are."""
        values: dict[str, None] = {}
        for batch in self.rows.table.batches():
            for cell in dict.fromkeys(batch.columns[column.position]):
                values.update(dict.fromkeys(column.values_of(cell)))
        meant = {value: self.rows.naming.meanings(value) for value in values if ":" in value}
        existing = self._nodes.existing({name for names in meant.values() for name in names})
        links: dict[str, str | CellError] = {
            value: found[0]
            for value, names in meant.items()
            if (found := [name for name in names if name in existing])
        }
        texts = {value: as_text(value) for value in values if value not in links}
        candidates = self._candidates(set(texts.values()), order) if texts else {}
        chosen = self._choose(column, candidates, has_order=order is not None)
        unmatched = [text for text in dict.fromkeys(texts.values()) if not chosen[text]]
        nearest = self._nearest(unmatched[:MOST_SHOWN], order)
        for value, text in texts.items():
            if len(chosen[text]) == 1:
                links[value] = chosen[text][0].iri
            elif chosen[text]:
                links[value] = self._several(text, chosen[text])
            else:
                links[value] = self._none(column, text, nearest.get(text))
        return links

    def _candidates(self, texts: set[str], order: int | None) -> dict[str, list[Candidate]]:
        keys = {text: key_of(text) for text in texts}
        named: dict[str, list[Name]] = {key: [] for key in keys.values()}
        for name in all_names(self.connection, self.catalog):
            if (found := named.get(key_of(name.text))) is not None:
                found.append(name)
        # The id of a row that was imported under this base is as good as a notation.
        as_rows = {self.rows.naming.of_row(text): text for text in texts}
        by_id = {
            as_rows[name]: [Name(node, as_rows[name], "", False)]
            for name, node in self._nodes.existing(as_rows).items()
        }
        names = {text: named[keys[text]] + by_id.get(text, []) for text in texts}
        described = self._described({n for each in names.values() for n in each}, order)
        candidates = {text: [described[name] for name in names[text]] for text in texts}
        if not all(candidates.values()):
            own: dict[str, list[Candidate]] = {}
            for key, candidate in self._own_rows(named.keys().__contains__):
                own.setdefault(key, []).append(candidate)
            for text in texts:
                candidates[text] += own.get(keys[text], ())
        return candidates

    def _described(self, names: set[Name], order: int | None) -> dict[Name, Candidate]:
        nodes = {name.node for name in names}
        terms = find_terms(self.connection, nodes)
        standings = self._nodes.standings(nodes, order, self.of_class)
        return {n: Candidate(terms[n.node].lex, *n[1:], standings[n.node]) for n in names}

    def _own_rows(self, is_wanted: Callable[[str], bool]) -> Iterator[tuple[str, Candidate]]:
        """The table's own rows by their ids and names, for a column such as `parent`."""
        naming = [
            column.position
            for column in self.columns
            if not column.is_link and precedence(column.property or "") is not None
        ]
        for batch, keys in self.rows.with_keys():
            for texts in [keys] * bool(self.rows.key) + [batch.columns[at] for at in naming]:
                for row, text in zip(keys, texts, strict=True):
                    if row and is_wanted(key := key_of(text)):
                        node = self.rows.naming.of_row(row)
                        yield key, Candidate(node, text, "", False, Standing.ROW)

    def _choose(
        self, column: Column, candidates: dict[str, list[Candidate]], *, has_order: bool
    ) -> dict[str, list[Candidate]]:
        """The best candidates of each text, one for each node."""
        # A book called "Railways" is no subject. Rows count only where the column is about them.
        firsts = [min(each.standing for each in found) for found in candidates.values() if found]
        is_about_rows = 2 * firsts.count(Standing.ROW) > len(firsts)
        for found in candidates.values():
            rows = [each for each in found if each.standing is Standing.ROW]
            found[:] = rows if is_about_rows and rows else [e for e in found if e not in rows]
        chosen = {text: _best(text, found) for text, found in candidates.items()}
        if language := _language_of(candidates, chosen):
            before, chosen = chosen, {t: _best(t, f, language) for t, f in candidates.items()}
            changed = [
                text
                for text, best in chosen.items()
                if len(best) == 1 and [best[0].iri] != [each.iri for each in before[text]]
            ]
            if changed:
                self.warn(
                    f"column {column.header}: took {_some(changed)} in the language of its other "
                    f"names, {language}. In another, it names something else."
                )
        outside = [
            text
            for text, best in chosen.items()
            if len(best) == 1 and best[0].standing in (Standing.OUTSIDE, Standing.ASIDE)
        ]
        if has_order and outside:
            self.warn(
                f"column {column.header}: what {_some(outside)} names is not in the order, "
                "or is deprecated"
            )
        return chosen

    def _nearest(self, texts: list[str], order: int | None) -> dict[str, list[Candidate]]:
        if not texts:
            return {}
        found = nearest_names(all_names(self.connection, self.catalog), set(map(key_of, texts)))
        described = self._described({name for names in found.values() for name in names}, order)
        nearest = {}
        for text in texts:
            near = [described[name] for name in found[key_of(text)]]
            fitting = [each for each in near if each.standing is Standing.FITTING]
            nearest[text] = _one_for_each_node(fitting or near)[:3]
        return nearest

    def _several(self, text: str, found: list[Candidate]) -> CellError:
        more = ", and more" * (len(found) > _MOST_CHOICES)
        return CellError(
            f"{quoted(text)} names {len(found):,} nodes: {self._listed(found)}{more}",
            "Where a cell names several nodes, write the IRI or the prefixed name of one. "
            "--lenient leaves such values out.",
        )

    def _none(self, column: Column, text: str, nearest: list[Candidate] | None) -> CellError:
        cause, hint = f"{quoted(text)} has no match", _HINT
        if nearest:
            cause += f". Nearest: {self._listed(nearest)}"
        if not self.catalog.present:
            hint = "The database is empty. Load the thesaurus first: obdb load FILE"
        elif not column.separator and (mark := next((m for m in ";|\n" if m in text), None)):
            option = quote(f"{column.header}={mark}".replace("\n", r"\n"))
            hint = f"If cells have several values, pass --split {option}."
        return CellError(cause, hint)

    def _listed(self, found: Iterable[Candidate]) -> str:
        return ", ".join(
            f"{quoted(each.name)}{'@' * bool(each.language)}{each.language} "
            f"({self._short(each.iri)})"
            for each in islice(found, _MOST_CHOICES)
        )


def _best(text: str, found: list[Candidate], language: str | None = None) -> list[Candidate]:
    if len(found) < 2:
        return found
    typed = tidy(text)

    def rank(each: Candidate) -> tuple[int, ...]:
        name = tidy(each.name)
        is_foreign = language is not None and each.language not in (language, "")
        return (
            each.standing,
            is_foreign,
            name.lower() != typed.lower(),
            each.is_synonym,
            name != typed,
        )

    best = min(map(rank, found))
    return _one_for_each_node(sorted(each for each in found if rank(each) == best))


def _one_for_each_node(found: list[Candidate]) -> list[Candidate]:
    firsts: dict[str, Candidate] = {}
    for each in found:
        firsts.setdefault(each.iri, each)
    return list(firsts.values())


def _language_of(
    candidates: dict[str, list[Candidate]], chosen: dict[str, list[Candidate]]
) -> str | None:
    """The one language of nearly all the names that are clear, if there are enough of them."""
    counts: Counter[str] = Counter()
    clear = 0
    for text, found in candidates.items():
        if len(chosen[text]) == 1:
            node = chosen[text][0].iri
            languages = {each.language for each in found if each.iri == node} - {""}
            counts.update(languages)
            clear += bool(languages)
    usual = [language for language, count in counts.items() if count >= 0.95 * clear]
    return usual[0] if len(usual) == 1 and clear >= _ENOUGH_FOR_A_LANGUAGE else None


def _some(texts: list[str]) -> str:
    more = f" and {len(texts) - _MOST_CHOICES:,} more" if len(texts) > _MOST_CHOICES else ""
    return ", ".join(map(quoted, sorted(texts)[:_MOST_CHOICES])) + more

"""Tells a table with one thing a row from one of triples, and gives the command for it."""

import re
import shlex
from collections.abc import Sequence

from obdb.formats.readers.table_layout import NUMBER, named_columns

_ATTRIBUTES = re.compile(
    r"(\w*(title|name|titre|titel|date|year)|(book|item|product|record|row)?id|identifier|code|key"
    r"|isbn|sku|label|author|creator|description|category|price|country|city|email|age|nom|jahr)s?"
)
_PREDICATES = {"predicate", "pred", "property", "prop", "relation", "relationship", "rel"}
_PREDICATES |= {"p", "r", "attribute", "verb", "edge"}
_TERM = re.compile(r'[<"_]|\S*[:/]')
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}")


def import_hint(name: str, base: str | None = None) -> str:
    file = "FILE" if name in ("standard input", "the stream") else shlex.quote(name)
    base = shlex.quote(base or "http://example.org/")
    return f"If each row is a thing, run: obdb import {file} --class :Thing --base {base}"


def why_not_triples(rows: Sequence[list[str]]) -> str | None:
    """From a table's first rows, the reason if it evidently has no triple in each."""
    rows = [row for row in rows if sum(map(bool, row)) > 1]
    for at, row in enumerate(rows[:5]):
        words = [re.sub(r"[\W_]", "", cell.lower()) for cell in row if cell]
        attributes = [word for word in words if _ATTRIBUTES.fullmatch(word)]
        names_triple = None not in named_columns(row)[:3] and len(attributes) < 3
        if names_triple or _PREDICATES.intersection(words):
            return None
        recurs = any(other[1] == row[1] for other in rows[at + 1 :])
        is_plain = not any(NUMBER.fullmatch(cell) or _TERM.match(cell) for cell in row)
        # "Author, subClassOf, Creator" is a triple.
        is_header = len(attributes) > 1 and (len(words) > 3 or words[1] in (*attributes, "subject"))
        if is_plain and not recurs and (words[0] == "id" or is_header):
            return f"its columns are {', '.join(filter(None, row))}"
        if at + 1 < len(rows) and len(row) >= len(rows[at + 1]) and len(row) > 2:
            break  # it is no title, so no header follows
    widths = {sum(map(bool, row)) for row in rows}
    if len(rows) > 1 and widths == {2}:
        return "its rows have two cells"
    if len(rows) > 2 and _has_no_predicates([row[:2] for row in rows[1:]]):
        return f"its second column has values such as {rows[1][1]}, and no predicates"
    return None


def _has_no_predicates(pairs: Sequence[list[str]]) -> bool:
    """Predicates recur, and seldom look like numbers, titles or people's names."""
    subjects, predicates = ({pair[at] for pair in pairs} for at in (0, 1))
    if len(subjects) < len(pairs) or len(predicates) < 0.9 * len(pairs):
        return False
    if any(_TERM.match(cell) for cell in predicates if " " not in cell and not _DATE.match(cell)):
        return False
    phrases = sum(cell[:1].isupper() and " " in cell for cell in predicates)
    amounts = sum(bool(_DATE.fullmatch(c) or re.fullmatch(r"\d+[.,]\d+", c)) for c in predicates)
    names = sum(cell.istitle() and cell.isalpha() for cell in predicates) * (len(pairs) >= 20)
    return 2 * (phrases + amounts + names) > len(predicates)

"""Where a table is in its grid: the header below any title, and the totals and notes at its end."""

import re
from collections.abc import Collection, Sequence
from itertools import pairwise
from statistics import median_high

from obdb.formats.spreadsheets.dates import dates_in
from obdb.formats.spreadsheets.grid import Row
from obdb.formats.spreadsheets.numbers import numbers_in
from obdb.schema.terms.words import fold

_TOTAL = re.compile(
    r"((grand|sub)[ -]?)?(totals?|totale|totaal|totaux|sum|summe|gesamt|somme|suma|average|mean"
    r"|count|итого|合计|合計)( general)?( ?[:(].*| \d.*)?"
)
_COMMENT = re.compile(r"# (?!of )\S+ ")  # unlike the headers "# id" and "# of copies"
_NOTE = re.compile(
    r"[*#†©]|```|\(\d+ rows?|(sources?|notes?|quelle|fuente)\s*:"
    r"|(generated|exported|printed|last updated) (on|at|by|from|\d)|end of (report|file|data)"
)


def filled(cells: Sequence[str]) -> list[str]:
    return [cell for cell in cells if cell]


def is_value(cell: str) -> bool:
    return bool(numbers_in(cell) or dates_in(cell))


def header_position(rows: Sequence[Row], expected: Collection[str]) -> int:
    """Which of the first rows begins the header. `expected` are folded names that it may have."""
    at = _first_full_row(rows, expected)
    return at - bool(at and two_row_header(rows[at - 1][1], rows[at][1]))


def _first_full_row(rows: Sequence[Row], expected: Collection[str]) -> int:
    usual = median_high(len(filled(cells)) for _, cells in rows[len(rows) // 2 :])
    usual = max(usual, sorted(len(filled(cells)) for _, cells in rows)[-2:][0] * 2 // 3 + 1)
    widest = 1  # of the rows above: "ID" in a row that is no wider may be Idaho
    for at, (_, cells) in enumerate(rows):
        names = filled(cells)
        is_wide = len(names) > widest and len(names) >= min(usual, max(3, usual // 2))
        if is_wide and any(fold(name) in expected for name in names) and not looks_like_data(cells):
            return at
        widest = max(widest, len(names))
    likely = (at for at in range(len(rows)) if not _is_title(rows[at:], usual))
    return next(likely, 0)


def _is_title(rows: Sequence[Row], usual: int) -> bool:
    (number, cells), *below = rows
    names = filled(cells)
    if len(names) == 1:
        return 4 * sum(len(filled(cells)) > 1 for _, cells in below) > len(below) or (
            len(below) > 1 and below[0][0] > number + 1 and below[1][0] == below[0][0] + 1
        )
    if names[0].startswith("# ") and (len(names) < usual or _COMMENT.match(names[0])):
        return True
    if names[0].endswith(":") and not names[1].endswith(":"):
        return True
    if len(names) >= usual or not below:
        return False
    # It has too few cells: it is a title, or a header that leaves a column unnamed.
    if 2 * len(names) < usual or below[0][0] > number + 1 or looks_like_data(cells):
        return True
    following = below[0][1]
    has_values = any(is_value(cell) for _, cells in below[1:] for cell in filled(cells))
    return has_values and len(filled(following)) >= usual and not looks_like_data(following)


def looks_like_data(cells: Sequence[str]) -> bool:
    """Whether it has numbers or dates, apart from a run of them such as 2019, 2020, 2021."""
    values = [each[0] for cell in filled(cells) if (each := numbers_in(cell) or dates_in(cell))]
    if len(values) > 1 and all(value.datatype == "integer" for value in values):
        numbers = [int(value.lexical) for value in values]
        steps = {after - before for before, after in pairwise(numbers)}
        are_years = all(1000 < number < 2200 for number in numbers)
        return not (are_years and len(steps) == 1 and steps <= {1, -1, 5, 10})
    return bool(values)


def two_row_header(upper: Sequence[str], lower: Sequence[str]) -> list[str] | None:
    """The names, if some cells are merged over both rows and others head a group of columns."""
    pairs = list(zip([*upper, *[""] * (len(lower) - len(upper))], lower, strict=False))
    if len(upper) > len(lower) or not any(a == b != "" for a, b in pairs):
        return None
    if not any(b and not a for a, b in pairs):
        return None
    names, group = [], ""
    for above, below in pairs:
        group = "" if above == below else above or group
        names.append(f"{group} {below}".strip())
    return names


def count_footer(rows: Sequence[Row], header: Sequence[str]) -> int:
    """How many of the last rows are totals or notes."""
    first = next(at for at, name in enumerate(header) if name)
    if len(filled(header)) == 1:
        return 0
    end = len(rows)
    while end > 1 and _may_be_footer(rows[end - 1][1], first):
        end -= 1
    keys = [cells[first] if first < len(cells) else "" for _, cells in rows[:end]]
    for at in range(end, len(rows)):
        number, cells = rows[at]
        text, *others = map(fold, filled(cells))
        # Where every row has an empty one after it, a gap means nothing.
        is_apart = number - rows[at - 1][0] > (rows[at - 1][0] - rows[at - 2][0] if at > 1 else 1)
        is_prose = " " in text and (is_apart or not any(" " in key for key in keys))
        if _TOTAL.fullmatch(text) or _NOTE.match(text) or text.endswith(":"):
            return len(rows) - at
        if is_prose and not others and not is_value(text):
            return len(rows) - at
        if is_value(text) and not any(cells[: first + 1]) and all(keys):
            return len(rows) - at
    return 0


def _may_be_footer(cells: Sequence[str], first: int) -> bool:
    text, *others = map(fold, filled(cells))
    if not others or text.startswith("# "):
        return True
    if len(others) == 1 and (text.endswith(":") or (" " in text and _NOTE.match(text))):
        return True
    has_key = any(cells[: first + 1])
    is_label = bool(_TOTAL.fullmatch(text)) or (is_value(text) and not has_key)
    return is_label and all(map(is_value, others))

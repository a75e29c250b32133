"""Pieces of SQL. Each result can be an operand as it is, without further parentheses."""

from collections.abc import Iterable, Sequence
from decimal import Decimal

from obdb.schema.terms.text import quote

TERM_TYPE = "obdb_meta.term"
UNKNOWN = "NULL::boolean"
BIGINT_LIMIT = 2**63 - 1
MIRRORED = {"=": "=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
# Tests on what the routines return: the sign of the difference, or 2 if there is a NaN.
SIGN_TESTS = {"=": "= 0", "<": "= -1", "<=": "IN (-1, 0)", ">": "= 1", ">=": "IN (0, 1)"}


def routine(name: str, *arguments: str | int) -> str:
    listed = ", ".join(item if isinstance(item, str) else str(int(item)) for item in arguments)
    return f"obdb_meta.{name}({listed})"


def case(branches: Sequence[tuple[str, str]], otherwise: str | None = None) -> str:
    if not branches:
        return otherwise or "NULL"
    if branches[0][0] == "TRUE":
        return branches[0][1]
    if branches[0][0] == "FALSE" and otherwise:
        return case(branches[1:], otherwise)
    whens = " ".join(f"WHEN {condition} THEN {result}" for condition, result in branches)
    return f"CASE {whens} ELSE {otherwise} END" if otherwise else f"CASE {whens} END"


def coalesce(choices: Sequence[str]) -> str:
    return choices[0] if len(choices) == 1 else f"COALESCE({', '.join(choices)})"


def all_of(conditions: Iterable[str]) -> str:
    return _connect("AND", "TRUE", conditions)


def any_of(conditions: Iterable[str]) -> str:
    return _connect("OR", "FALSE", conditions)


def _connect(connective: str, neutral: str, conditions: Iterable[str]) -> str:
    kept = [condition for condition in conditions if condition != neutral] or [neutral]
    return kept[0] if len(kept) == 1 else "(" + f" {connective} ".join(kept) + ")"


def or_unknown(condition: str, doubt: str) -> str:
    """The condition, but NULL in place of false where `doubt` holds.

    In a WHERE clause the planner drops the second half, so that an index can serve the first. It
    cannot see through a CASE.
    """
    return f"({condition} OR ({doubt} AND NULL))"


def is_among(operand: str, choices: Sequence[str]) -> str:
    if len(choices) == 1:
        return f"({operand} = {choices[0]})"
    return f"({operand} IN ({', '.join(choices)}))"


def text_literal(text: str) -> str:
    return f"{quote(text)}::text"


def exact_literal(number: Decimal | int) -> str:
    digits = format(Decimal(number), "f")
    fits = "." not in digits and -BIGINT_LIMIT <= number <= BIGINT_LIMIT
    digits = f"({digits})" if digits.startswith("-") else digits
    return f"{digits}::{'bigint' if fits else 'numeric'}"


def double_literal(number: float) -> str:
    return f"'{number!r}'::float8"

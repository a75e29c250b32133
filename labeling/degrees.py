"""Degrees, and the t-norms that combine them. They are decimals, so 0.7 times 0.8 is 0.56."""

from decimal import MAX_PREC, ROUND_UP, Context, Decimal
from enum import StrEnum

ONE = Decimal(1)
CERTAIN = "1"  # the same in SQL

# A stored product is rounded up beyond this, so that an index entry can hold it.
MOST_PLACES = 1000
_LEVEL_PLACES = 9
_SMALLEST = ONE.scaleb(-MOST_PLACES)
_EXACT = Context(prec=MAX_PREC, rounding=ROUND_UP)


class TNorm(StrEnum):
    MIN = "min"
    PRODUCT = "product"
    LUKASIEWICZ = "lukasiewicz"

    def combine(self, one: Decimal, other: Decimal) -> Decimal:
        if self is TNorm.MIN or one == ONE or other == ONE:
            return min(one, other)
        if self is TNorm.LUKASIEWICZ:
            return max(_EXACT.subtract(_EXACT.add(one, other), ONE), Decimal(0))
        product = _EXACT.multiply(one, other)
        if int(product.as_tuple().exponent) < -MOST_PLACES:
            return _EXACT.quantize(product, _SMALLEST)
        return product

    def sql(self, one: str, other: str) -> str:
        """Under Łukasiewicz it can be 0 or less, which stands for no triple."""
        if CERTAIN in (one, other):
            return other if one == CERTAIN else one
        if self is TNorm.MIN:
            return f"LEAST({one}, {other})"
        return f"({one} * {other})" if self is TNorm.PRODUCT else f"({one} + {other} - 1)"


def degree_sql(degree: Decimal) -> str:
    return CERTAIN if degree == ONE else f"{degree:f}"


def level_sql(degree: str) -> str:
    """A `degree` column in whole billionths: PostgreSQL compares integers far quicker."""
    return f"floor(COALESCE({degree}, 1) * 1e{_LEVEL_PLACES})::integer"


def level_of(threshold: Decimal) -> int | None:
    """The least level that passes. None if the threshold is too fine for levels to tell."""
    level = _EXACT.scaleb(threshold, _LEVEL_PLACES)
    return int(level) if level == int(level) else None


def as_stored(degree: str) -> str:
    """SQL for a computed degree as a `degree` column holds it: NULL for 1."""
    if degree == CERTAIN:
        return "NULL::numeric"
    rounded = f"GREATEST(round({degree}, {MOST_PLACES}), 1e-{MOST_PLACES})"
    return f"NULLIF(CASE WHEN scale({degree}) > {MOST_PLACES} THEN {rounded} ELSE {degree} END, 1)"

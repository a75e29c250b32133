"""Comparisons of a stored time, or of its year, with a fixed one, in forms that indexes can serve.

An inline date is found by a range of ids. Any other time is found by a range of the dictionary's
index `term_by_time`, which has it in UTC; only those near a bound are then asked for their zone.
"""

from collections.abc import Collection, Sequence
from typing import Literal

from obdb.rewriter.expressions.constants import Argument, ComputedYear, known
from obdb.rewriter.expressions.kinds import TIMED, only
from obdb.rewriter.expressions.parts import (
    boxed,
    field,
    has_kind,
    is_bound,
    is_opaque,
    is_repeatable,
)
from obdb.rewriter.expressions.syntax import (
    MIRRORED,
    SIGN_TESTS,
    all_of,
    any_of,
    case,
    is_among,
    or_unknown,
    routine,
    text_literal,
)
from obdb.rewriter.expressions.time_types import DURATIONS, ComputedTime, families_of, is_fixed
from obdb.rewriter.expressions.values import Form, Scope, Value
from obdb.schema.terms.ids import CODE_SHIFT, INLINE, INLINE_ZERO
from obdb.schema.terms.term import USUAL_DATATYPE, Kind
from obdb.schema.terms.times import TIME_TYPES, WIDEST_ZONE, Part, TimeType, has_zone

_FIRST_INLINE_DATE = (Kind.DATE + INLINE) << CODE_SHIFT  # no other id is as high
_ROW = "timed"
_OWN_KINDS = {USUAL_DATATYPE[kind]: kind for kind in (Kind.DATE_TIME, Kind.DATE)}
_WITH_YEAR = [each for each in TimeType if each & Part.YEAR]


def compare_with_fixed(operator: str, left: Value, right: Value, scope: Scope) -> str | None:
    """The whole comparison, for terms of any kind. None unless the operands have this form."""
    if is_fixed(left):
        operator, left, right = MIRRORED[operator], right, left
    families = families_of(right)
    if not (_is_column(left) and is_fixed(right) and len(families) == 1):
        return None
    (family,) = families
    at = _once(right, field(right, "num", scope))
    column = _Column(left, DURATIONS if family.is_duration else families, scope)
    if family.is_duration:
        boxes = boxed(left, scope), boxed(right, scope)
        sign = routine("compare", *boxes)
        exact = routine("equal", *boxes) if operator == "=" else f"({sign} {SIGN_TESTS[operator]})"
        test = column.test([f"{column.num} {operator} {at}"], [exact])
        return or_unknown(test, f"{exact} IS NULL")

    term = known(right)
    zoned = str(has_zone(term)).upper() if term else routine("has_zone", field(right, "lex", scope))
    zoned = _once(right, zoned)
    ranges, checks, lowest, beyond = [], [], None, None
    if column.is_stored:
        alike = f"{routine('has_zone', column.lex)} = {zoned}"
        clear = {
            "<": f"{column.num} < {at} - {WIDEST_ZONE}",
            ">": f"{column.num} > {at} + {WIDEST_ZONE}",
        }
        ranges = [f"{column.num} {operator} {at}"]
        checks = [any_of([clear.get(operator[0], "FALSE"), alike])]
    if operator[0] != "<":
        margin = case([(zoned, str(WIDEST_ZONE + 1))], str(int(operator == ">")))
        lowest = _once(right, routine("first_date", f"{at} + {margin}"))
    if operator[0] != ">":
        margin = case([(zoned, f"-{WIDEST_ZONE}")], str(int(operator != "<")))
        beyond = _once(right, routine("first_date", f"{at} + {margin}"))
    own_zone = routine("has_zone", scope.field(left.sql, "lex")) if column.is_stored else "FALSE"
    difference = routine(
        "time_difference",
        f"{field(left, 'num', scope, TIMED)} - {at}",
        f"({own_zone} IS TRUE) <> {zoned}",
    )
    test = column.test(ranges, checks, lowest, beyond)
    if operator != "=":
        return or_unknown(test, f"({column.is_member} AND {difference} IS NOT NULL) IS NOT TRUE")
    doubts = [f"NOT {is_bound(left)}", is_opaque(left, scope), f"{at} IS NULL"]
    return or_unknown(test, any_of([*doubts, f"({column.is_member} AND {difference} IS NULL)"]))


def compare_year(operator: str, left: Value, right: Value, scope: Scope) -> str | None:
    """A comparison of YEAR(?x) with a fixed integer. None if the operands are others."""
    if isinstance(right, ComputedYear):
        operator, left, right = MIRRORED[operator], right, left
    if not (isinstance(left, ComputedYear) and left.of and _is_column(left.of)):
        return None
    is_given = known(right) is not None or (isinstance(right, Argument) and not right.nullable)
    if right.kinds != {Kind.INTEGER} or not is_given:
        return None
    column, year = _Column(left.of, _WITH_YEAR, scope), f"{field(right, 'num', scope)}::numeric"
    first = None if operator[0] == "<" else f"({year} + {int(operator == '>')})"
    after = None if operator[0] == ">" else f"({year} + {int(operator != '<')})"
    ranges, checks = [], []
    for bound, test, outward, inward in ((first, ">=", "-", "+"), (after, "<", "+", "-")):
        if bound and column.is_stored:
            start = routine("month_start", f"{bound} * 12")
            start = start if known(right) else f"(SELECT {start})"
            local = f"{column.num} + {routine('zone_minutes', column.lex)} * 60"
            ranges.append(f"{column.num} {test} {start} {outward} {WIDEST_ZONE}")
            clear = f"{column.num} {test} {start} {inward} {WIDEST_ZONE}"
            checks.append(f"({clear} OR {local} {test} {start})")
    test = column.test(ranges, checks, first and _new_year(first), after and _new_year(after))
    if not (left.nullable or right.nullable):
        return test
    return or_unknown(test, f"{column.is_member} IS NOT TRUE")


def _new_year(year: str) -> str:
    """The id of the first inline date in that year or after it."""
    day = f"make_date(least(greatest({year}, 1), 10000)::int, 1, 1)"
    return f"({day} - DATE '1970-01-01' + {INLINE_ZERO[Kind.DATE]})"


def _is_column(value: Value) -> bool:
    return value.form is Form.ID and known(value) is None and is_repeatable(value)


def _once(fixed: Value, sql: str) -> str:
    return f"(SELECT {sql})" if isinstance(fixed, ComputedTime) and fixed.reads_clock else sql


class _Column:
    """A column of ids, and tests for its terms of some types. They are false for the others."""

    def __init__(self, value: Value, types: Collection[TimeType], scope: Scope) -> None:
        self._value, self._scope = value, scope
        self._tags: dict[Kind, list[str]] = {}
        for datatype, each in TIME_TYPES.items():
            kind = _OWN_KINDS.get(datatype, Kind.OTHER)
            if each in types and kind in value.kinds - value.inline:
                self._tags.setdefault(kind, []).append(datatype)
        self.is_stored = bool(self._tags)
        self._is_inline = TimeType.DATE in types and Kind.DATE in value.kinds - value.never_inline

    def _field(self, name: Literal["id", "lex", "tag", "num"]) -> str:
        return f"{_ROW}.{name}" if self._is_inline else self._scope.field(self._value.sql, name)

    @property
    def num(self) -> str:
        return self._field("num")

    @property
    def lex(self) -> str:
        return self._field("lex")

    @property
    def is_member(self) -> str:
        return self.test()

    def test(
        self,
        ranges: Sequence[str] = (),
        checks: Sequence[str] = (),
        lowest: str | None = None,
        beyond: str | None = None,
    ) -> str:
        """Conditions on `num` and `lex`, or else a range of inline dates.

        The `checks` drop few of the rows in the `ranges`.
        """
        ids, choices = self._value.sql, []
        if self.is_stored:
            # In this form, PostgreSQL expects them to drop few.
            checked = case([(all_of([f"{self.num} IS NOT NULL", *checks]), "1")])
            stored = all_of([self._has_a_type(), *ranges, f"{checked} IS NOT NULL"])
            if self._is_inline:  # then most are, and a join to the dictionary would be wasted
                row = f"SELECT FROM obdb_data.term AS {_ROW} WHERE {_ROW}.id = {ids} AND {stored}"
                stored = f"({ids} < {_FIRST_INLINE_DATE} AND EXISTS ({row}))"
            choices.append(stored)
        if not self._is_inline:
            return f"({any_of(choices)})"
        if lowest or len(self._value.kinds) > 1 or choices:
            choices.append(f"{ids} >= {lowest or _FIRST_INLINE_DATE}")
        else:
            choices.append(has_kind(self._value, only(Kind.DATE)))
        return f"({all_of([any_of(choices), f'{ids} < {beyond}' if beyond else 'TRUE'])})"

    def _has_a_type(self) -> str:
        row, tag = self._field("id"), self._field("tag")
        choices = [
            all_of(
                [
                    f"{row} BETWEEN {kind << CODE_SHIFT} AND {(kind + 1 << CODE_SHIFT) - 1}",
                    is_among(tag, list(map(text_literal, datatypes)))
                    if kind is Kind.OTHER
                    else f"{tag} IS NULL",
                ]
            )
            for kind, datatypes in self._tags.items()
        ]
        return any_of(choices)

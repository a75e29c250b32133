"""Reading a value's kind and fields, whatever its form.

No function here repeats an operand that is not repeatable, and none can fail on a term of a kind
that the value is said not to have: the planner may run a filter before the join that rules such
terms out.
"""

import re
from collections.abc import Collection
from dataclasses import replace

from obdb.rewriter.expressions.constants import (
    FIELDS,
    NULL_FIELD,
    ComputedNumber,
    ComputedString,
    Field,
    box,
    boxed_sql,
    constant_field,
    known,
)
from obdb.rewriter.expressions.kinds import (
    EXACT,
    FLOATING,
    KINDS_WITH_FIELD,
    OPAQUE,
    STRINGS,
    TEXTUAL,
    Kinds,
    numeric_up_to,
    only,
    sole,
)
from obdb.rewriter.expressions.syntax import (
    BIGINT_LIMIT,
    TERM_TYPE,
    case,
    coalesce,
    is_among,
    routine,
)
from obdb.rewriter.expressions.values import Form, Scope, Value
from obdb.schema.terms.ids import CODE_SHIFT, INLINE, INLINE_KINDS, INLINE_LIMIT, INLINE_ZERO
from obdb.schema.terms.literals import exact_value
from obdb.schema.terms.term import ALL_KINDS, NUMERIC_KINDS, Kind, Term
from obdb.schema.terms.times import SECONDS_A_DAY, day_number

_NAME = r'(?:\w+|"[^"]+")'
_COLUMN = rf"{_NAME}(?:\.{_NAME})*(?:::[\w.]+)?"
_REPEATABLE = re.compile(rf"{_COLUMN}|(?i:COALESCE)\({_COLUMN}(?:, ?{_COLUMN})*\)")
_FIRST_DAY = day_number(1, 1, 1)
_DAY_MASK = 2**22 - 1  # enough for the years 1 to 9999


def is_repeatable(value: Value) -> bool:
    return known(value) is not None or _REPEATABLE.fullmatch(value.sql) is not None


def operand(value: Value) -> Value:
    """A caller's value, safe to put beside an operator."""
    return value if is_repeatable(value) else replace(value, sql=f"({value.sql})")


def is_inline(value: Value, kinds: Kinds = ALL_KINDS) -> bool:
    """Whether the value's terms of these kinds are all inside their ids."""
    return value.form is Form.ID and value.kinds & kinds <= value.inline


def is_bound(value: Value) -> str:
    if not value.kinds:
        return "FALSE"
    if not value.nullable:
        return "TRUE"
    # IS NOT NULL on a box would ask whether all of its fields are set.
    witness = f"({value.sql}).kind" if value.form is Form.BOXED else operand(value).sql
    return f"({witness} IS NOT NULL)"


def if_bound(answer: bool, *values: Value) -> str:
    """The answer, or NULL if one of the values is."""
    checks = [is_bound(value) for value in values if value.nullable or not value.kinds]
    result = "TRUE" if answer else "FALSE"
    return case([(" AND ".join(checks), result)]) if checks else result


def kind_of(value: Value) -> str:
    """The kind's number. If there is only one kind, this is not NULL even where the value is."""
    if (kind := sole(value.kinds)) is not None:
        return f"{kind:d}"
    if value.form is Form.ID:
        return f"(({value.sql} >> {CODE_SHIFT}) & {INLINE - 1})::int"
    return f"({_unwritten(value)}).kind"


def has_kind(value: Value, kinds: Kinds) -> str:
    if value.kinds <= kinds or not value.kinds & kinds:
        return if_bound(value.kinds <= kinds, value)
    if value.form is not Form.ID:
        return is_among(kind_of(value), [f"{kind:d}" for kind in sorted(value.kinds & kinds)])
    wanted, others = _codes(value, kinds), _codes(value, ALL_KINDS - kinds)
    least, beyond = wanted[0] << CODE_SHIFT, (wanted[-1] + 1) << CODE_SHIFT
    if wanted[-1] < others[0]:
        return f"({value.sql} < {beyond})"
    if wanted[0] > others[-1]:
        return f"({value.sql} >= {least})"
    if is_repeatable(value) and not any(wanted[0] < code < wanted[-1] for code in others):
        return f"({value.sql} BETWEEN {least} AND {beyond - 1})"
    return is_among(f"({value.sql} >> {CODE_SHIFT})", [str(code) for code in wanted])


def is_opaque(value: Value, scope: Scope) -> str:
    """Whether the term is a literal with no known value. The value must be repeatable."""
    if (term := known(value)) is not None:
        return "TRUE" if term.kind in OPAQUE and exact_value(term) is None else "FALSE"
    if Kind.OTHER not in value.kinds:
        return has_kind(value, OPAQUE)
    return f"({has_kind(value, OPAQUE)} AND {routine('is_opaque', whole_term(value, scope))})"


def whole_term(value: Value, scope: Scope) -> str:
    """A box, for a test that few rows reach. Each is looked up singly, and so needs no join."""
    is_column = value.form is Form.ID and known(value) is None
    return routine("term_of", value.sql) if is_column else boxed(value, scope)


def _codes(value: Value, kinds: Kinds) -> list[int]:
    stored = [int(kind) for kind in (value.kinds & kinds) - value.inline]
    return sorted(stored + [kind + INLINE for kind in value.kinds & kinds & INLINE_KINDS])


def field(value: Value, name: Field, scope: Scope, kinds: Kinds = ALL_KINDS) -> str:
    """A field of the term if it has one of the kinds, else NULL. `num` may be a bigint."""
    having = kinds_with(value, name)
    if not having & kinds:
        return NULL_FIELD[name]
    if (term := known(value)) is not None:
        return constant_field(term, name) or NULL_FIELD[name]
    if value.form is Form.NATIVE:
        return _native_field(value, name)
    if value.form is Form.ID:
        if is_inline(value) and (kind := sole(value.kinds)) is not None:
            return _inline_field(value.sql, kind, name)
        if is_repeatable(value):
            return _id_field(value, name, scope, kinds)
        value = box(routine("term_of", value.sql), value.kinds, value.nullable)
    if isinstance(value, ComputedString) and name == "lex" and kinds >= STRINGS:
        return value.lex
    source = value.sql if name == "lex" else _unwritten(value)
    if having <= kinds:
        return f"({source}).{name}"
    if is_repeatable(value):
        return case([(has_kind(value, kinds), f"({source}).{name}")])
    return f"({routine('if_kind', source, sum(1 << kind for kind in kinds))}).{name}"


def kinds_with(value: Value, name: Field) -> Kinds:
    """Those of the value's kinds for which the field can be set."""
    kinds = value.kinds & KINDS_WITH_FIELD[name]
    if name != "tag":
        return kinds
    if value.form is Form.NATIVE or isinstance(value, ComputedNumber):
        return frozenset()
    return kinds - value.inline if value.form is Form.ID else kinds


def _unwritten(value: Value) -> str:
    return value.unwritten if isinstance(value, ComputedNumber) else value.sql


def _native_field(value: Value, name: Field) -> str:
    (kind,) = value.kinds
    if name != "lex":
        return f"{value.sql}::int::bigint" if kind is Kind.BOOLEAN else value.sql
    if kind in FLOATING:
        return routine("floating_lex", value.sql, kind)
    if kind is Kind.DECIMAL:
        return f"trim_scale({value.sql})::text"
    return value.sql if kind in TEXTUAL else f"{value.sql}::text"


def _id_field(value: Value, name: Field, scope: Scope, kinds: Kinds) -> str:
    having = kinds_with(value, name)
    inline = frozenset() if name == "tag" else having & kinds & INLINE_KINDS
    branches = [
        (f"{value.sql} >> {CODE_SHIFT} = {kind + INLINE}", _inline_field(value.sql, kind, name))
        for kind in sorted(inline)
    ]
    stored = having - value.inline
    if not stored & kinds:
        return case(branches)
    if stored <= kinds:
        return case(branches, scope.field(value.sql, name))
    return case([*branches, (has_kind(value, stored & kinds), scope.field(value.sql, name))])


def _inline_field(id_sql: str, kind: Kind, name: Field) -> str:
    if kind is Kind.INTEGER:
        number = f"(({id_sql} & {2 * INLINE_LIMIT - 1}) - {INLINE_LIMIT})"
        return f"{number}::text" if name == "lex" else number
    if kind is Kind.BOOLEAN:
        return f"({id_sql} & 1 = 1)::text" if name == "lex" else f"({id_sql} & 1)"
    if name == "lex":
        return f"to_char({inline_date(id_sql)}::timestamp, 'YYYY-MM-DD')"
    return f"(({_days_since_year_one(id_sql)} - {-_FIRST_DAY}) * {SECONDS_A_DAY})"


def inline_date(id_sql: str) -> str:
    return f"(DATE '0001-01-01' + {_days_since_year_one(id_sql)}::int)"


def _days_since_year_one(id_sql: str) -> str:
    return f"(({id_sql} - {INLINE_ZERO[Kind.DATE] + _FIRST_DAY}) & {_DAY_MASK})"


def magnitude(value: Value) -> int | None:
    """A bound on the value's exact numbers, if they are all integers that are read as bigint."""
    if value.kinds & EXACT != {Kind.INTEGER}:
        return None
    if (term := known(value)) is not None:
        return size if (size := abs(int(term.lex))) <= BIGINT_LIMIT else None
    if is_inline(value, EXACT) and (is_repeatable(value) or len(value.kinds) == 1):
        return INLINE_LIMIT
    return value.magnitude if value.form is Form.NATIVE else None


def promoted(value: Value, kind: Kind, scope: Scope) -> str:
    """The number as a native value of the kind; NULL if it is no number, or of a higher kind."""
    kinds = value.kinds & numeric_up_to(kind)
    if kind in EXACT:
        return field(value, "num", scope, kinds)
    if kinds & EXACT and kinds & FLOATING and not is_repeatable(value):
        return routine("promoted", number_box(value, scope), kind)
    choices = [field(value, "dbl", scope, kinds)] if kinds & FLOATING else []
    if kinds & EXACT:
        exact = field(value, "num", scope, EXACT)
        double = routine("to_double", exact) if magnitude(value) is None else f"{exact}::float8"
        choices.append(routine("to_single", double) if kind is Kind.FLOAT else double)
    return coalesce(choices or [NULL_FIELD["dbl"]])


def truth(value: Value, scope: Scope) -> str:
    """The value of a boolean, and NULL for any other term."""
    if value.form is Form.NATIVE and value.kinds == {Kind.BOOLEAN}:
        return value.sql
    if (term := known(value)) is not None and term.kind is Kind.BOOLEAN:
        return "TRUE" if term.lex in ("true", "1") else "FALSE"
    return f"({field(value, 'num', scope, only(Kind.BOOLEAN))} = 1)"


def boxed(value: Value, scope: Scope, needed: Collection[Field] = FIELDS) -> str:
    """The term as an `obdb_meta.term`. Fields that are not needed may be left NULL."""
    if not value.kinds:
        return f"NULL::{TERM_TYPE}"
    if (term := known(value)) is not None:
        return boxed_sql(term)
    if value.form is Form.BOXED:
        return value.sql if "lex" in needed else _unwritten(value)
    if value.form is Form.NATIVE:
        return _boxed_native(value, "lex" in needed)
    if not is_repeatable(value):
        return routine("term_of", value.sql)
    fields = [
        field(value, name, scope) if name in needed and kinds_with(value, name) else "NULL"
        for name in FIELDS
    ]
    return case([(is_bound(value), f"ROW({kind_of(value)}, {', '.join(fields)})::{TERM_TYPE}")])


def number_box(value: Value, scope: Scope) -> str:
    return boxed(value, scope, ("num", "dbl"))


def _boxed_native(value: Value, with_lex: bool) -> str:
    (kind,) = value.kinds
    if kind in NUMERIC_KINDS:
        number = routine("exact_number" if kind in EXACT else "floating_number", value.sql, kind)
        return routine("written", number) if with_lex else number
    if kind is Kind.BOOLEAN:
        true, false = (boxed_sql(Term(kind, lex)) for lex in ("true", "false"))
        return f"CASE {value.sql} WHEN TRUE THEN {true} WHEN FALSE THEN {false} END"
    return routine("textual", value.sql, kind)

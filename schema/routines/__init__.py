"""The types, functions and aggregates that compiled queries call.

They need no extension and no particular locale, write nothing and catch no exceptions (PostgreSQL
16 forbids that in a parallel plan), and answer NULL where SPARQL has an error. A function that uses
each argument once is written in SQL, which the planner inlines; the others are in PL/pgSQL.

In the SQL files, `@NAME` stands for one of the constants below.
"""

import re
from functools import cache
from importlib.resources import files

from obdb.schema.routines.datatypes import datatypes_sql
from obdb.schema.routines.unicode import unicode_sql
from obdb.schema.terms import ids, times
from obdb.schema.terms.literals import LONGEST_VALUE
from obdb.schema.terms.term import Kind

# The instructions of a compiled regular expression; 23_regex_matcher.sql says what they do.
_INSTRUCTIONS = ("TAKE", "TAKE_GROUP", "FORK", "LAZY_FORK", "JUMP", "SAVE", "AT_START", "AT_END")
_CONSTANTS = {
    **{kind.name: kind.value for kind in Kind},
    **{f"{kind.name}_ZERO": zero for kind, zero in ids.INLINE_ZERO.items()},
    **{f"{part.name}_PART": part.value for part in times.Part},
    **{f"{each.name}_TYPE": each.value for each in times.TimeType},
    "REFERENCE_MONTH": times.REFERENCE_MONTH,
    "WIDEST_ZONE": times.WIDEST_ZONE,
    "CODE_SHIFT": ids.CODE_SHIFT,
    "CHUNK_SHIFT": ids.CHUNK_SHIFT,
    "CHUNK_SIZE": ids.CHUNK_SIZE,
    "NO_BITS": "0" * (ids.CHUNK_SIZE // 4),
    "INLINE": ids.INLINE,
    "INLINE_LIMIT": ids.INLINE_LIMIT,
    "LONGEST_VALUE": LONGEST_VALUE,
    "LONGEST_PROGRAM": 50_000,
    **{name: number for number, name in enumerate(_INSTRUCTIONS)},
}
_CONSTANT = re.compile(rf"@({'|'.join(_CONSTANTS)})\b")


@cache
def routines_sql() -> str:
    """A script that creates the dictionary and all routines, given the two schemas."""
    scripts = sorted(
        (script for script in files(__name__).iterdir() if script.name.endswith(".sql")),
        key=lambda script: script.name,
    )
    dictionary, *others = (
        _CONSTANT.sub(lambda match: str(_CONSTANTS[match[1]]), script.read_text("utf-8"))
        for script in scripts
    )
    return "\n".join([dictionary, datatypes_sql(), unicode_sql(), *others])

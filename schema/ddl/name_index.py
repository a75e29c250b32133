"""What the index of names needs before it is built: its row of the catalog, and its functions.

Those are no routines, which are replaced when obdb is upgraded. An index is right only by the
functions that made it, and a later Python knows more letters.
"""

import json
import re
from collections.abc import Iterable
from functools import cache
from importlib.resources import files

from obdb.schema.sql import Connection
from obdb.schema.terms.text import quote
from obdb.schema.terms.words import IDEOGRAPHS, marked

LONGEST_WORD = 24  # the index has only so many characters of a word
RANKS = range(90)  # all that obdb_meta.name_rank can give

# All that Unicode may assign beyond ASCII, but for Korean syllables and plain ideographs.
_LISTED = (
    range(0x80, 0x3400),
    range(0xA000, 0xAC00),
    range(0xD7A4, 0xD800),
    range(0xF900, 0x20000),
    range(0x2F800, 0x2FA20),
    range(0xE0000, 0xE1000),
)


def create_name_functions(connection: Connection) -> None:
    connection.execute(_script())


@cache
def _script() -> str:
    folded, letters = {}, []
    unspaced = [code for block in IDEOGRAPHS for code in block]
    for code in (code for block in _LISTED for code in block):
        character = chr(code)
        if (result := marked(character)) == character:
            letters.append(code)
        elif result == f"_{character}_":
            unspaced.append(code)
        elif result != " ":
            folded[character] = result
    constants = {
        "FOLDED": quote(json.dumps(folded, ensure_ascii=False, separators=(",", ":"))),
        "UNSPACED": _multirange(unspaced),
        "LETTERS": _multirange(letters),
        "LONGEST_WORD": str(LONGEST_WORD),
        "RANKS": f"'{{{','.join(map(str, RANKS))}}}'",
    }
    script = files(__package__).joinpath("name_index.sql").read_text("utf-8")
    return re.sub("@([A-Z_]+)", lambda match: constants[match[1]], script)


def _multirange(codes: Iterable[int]) -> str:
    members = set(codes)
    firsts = sorted(code for code in members if code - 1 not in members)
    lasts = sorted(code for code in members if code + 1 not in members)
    ranges = (f"[{first},{last}]" for first, last in zip(firsts, lasts, strict=True))
    return f"'{{{','.join(ranges)}}}'"

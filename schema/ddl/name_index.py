"""What the index of names needs before it is built: its row of the catalog, and its functions.

Those are no routines, which are replaced when obdb is upgraded. An index is right only by the
functions that made it, and a later Python knows more letters.
"""

import json
import re
import unicodedata
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from itertools import chain

from obdb.schema.sql import Connection
from obdb.schema.terms.text import quote
from obdb.schema.terms.words import IDEOGRAPHS, marked

LONGEST_WORD = 24  # the index has only so many characters of a word
RANKS = range(90)  # all that obdb_meta.name_rank can give

_NEAR = 0x800  # below this are Latin, Greek, Cyrillic, Hebrew and Arabic
# All that Unicode may assign above those, but for Korean syllables and plain ideographs.
_LISTED = (
    range(_NEAR, 0x3400),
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
    near = {chr(code): marked(chr(code)) for code in range(1, _NEAR)}
    codes = (str(ord(result)) if len(result) == 1 else "0" for result in near.values())
    folded = {character: result for character, result in near.items() if len(result) != 1}
    letters, unspaced = [], []
    for code in chain(*_LISTED):
        if unicodedata.category(character := chr(code)) == "Cn":  # not assigned
            continue
        if (result := marked(character)) == character:
            letters.append(code)
        elif result == f"_{character}_":
            unspaced.append(code)
        elif result != " ":
            folded[character] = result
    constants = {
        "FOLDED": quote(json.dumps(folded, ensure_ascii=False, separators=(",", ":"))),
        "NEAR": str(_NEAR),
        "NEAR_CODES": _braced(codes),
        "UNSPACED": _multirange(unspaced, IDEOGRAPHS),
        "LETTERS": _multirange(letters),
        "LONGEST_WORD": str(LONGEST_WORD),
        "RANKS": _braced(map(str, RANKS)),
    }
    script = files(__package__).joinpath("name_index.sql").read_text("utf-8")
    return re.sub("@([A-Z_]+)", lambda match: constants[match[1]], script)


def _multirange(codes: Iterable[int], blocks: Iterable[range] = ()) -> str:
    members = set(codes)
    firsts = sorted(code for code in members if code - 1 not in members)
    lasts = sorted(code for code in members if code + 1 not in members)
    ends = [*zip(firsts, lasts, strict=True), *((block[0], block[-1]) for block in blocks)]
    return _braced(f"[{first},{last}]" for first, last in ends)


def _braced(items: Iterable[str]) -> str:
    return f"'{{{','.join(items)}}}'"

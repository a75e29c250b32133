"""Text as a search compares it: as words, without case and accents.

Each character is folded by itself, so PostgreSQL can do the same from a table, whatever its locale
and version. `schema/ddl/name_index.py` makes that table from the functions here.
"""

import re
import unicodedata
from bisect import bisect
from collections.abc import Callable

# Scripts that are written without spaces: Thai and Lao, Myanmar, Khmer, and Chinese and Japanese.
# Only a dictionary could tell where their words begin, so one may begin at any character.
_UNSPACED = (
    range(0x0E00, 0x0F00),
    range(0x1000, 0x10A0),
    range(0x1780, 0x1800),
    range(0x3005, 0x3130),
    range(0x31F0, 0x3200),
    range(0x3400, 0xA000),
    range(0xF900, 0xFB00),
    range(0x20000, 0x40000),
)
_UNSPACED_BOUNDS = [bound for block in _UNSPACED for bound in (block.start, block.stop)]
IDEOGRAPHS = (range(0x3400, 0x4DC0), range(0x4E00, 0xA000), range(0x20000, 0x40000))

# The combining classes of marks that spell rather than accent: of kana, Indic, Thai and Tibetan.
_SPELLING = {0, 8, 9, *range(84, 133)}
_LATIN_WITH_MARK = re.compile("LATIN SMALL LETTER ([A-Z]) WITH ")  # as in "O WITH STROKE"
_SPELLED = {
    "æ": "ae",
    "œ": "oe",
    "ð": "d",
    "þ": "th",
    "\u0131": "i",  # without its dot
    "\u02bc": "'",
    "\u200b": " ",  # of no width
    # Signs of transliteration, which people leave out, and the stroke that stretches Arabic words.
    **dict.fromkeys("\u02b9\u02ba\u02bb\u02be\u02bf\u0640", ""),
}


def fold(text: str) -> str:
    """The text without case and accents, so that "Straße" gives "strasse". Punctuation stays."""
    return text.lower() if text.isascii() else text.translate(_FOLDED)


def words(text: str) -> list[str]:
    """The folded runs of letters and digits. In a script without spaces, each character is one."""
    return text.translate(_MARKED).replace("_", " ").split()


def marked(character: str) -> str:
    """The folded character. What is part of no word is a space, and an unspaced one is in `_`."""
    return "".join(
        " " if not _is_in_word(each) else f"_{each}_" if _is_unspaced(each) else each
        for each in _folded(character)
    )


def _is_in_word(character: str) -> bool:
    if unicodedata.category(character)[0] in "LMN":
        return True
    return any(ord(character) in block for block in IDEOGRAPHS)  # even those yet to be assigned


def _is_unspaced(character: str) -> bool:
    return bisect(_UNSPACED_BOUNDS, ord(character)) % 2 == 1


def _folded(character: str) -> str:
    is_plain = unicodedata.category(character) in ("Lo", "So") and character.casefold() == character
    if is_plain and unicodedata.is_normalized("NFKD", character):  # as most are
        return character
    return "".join(map(_plain, _without_accents(_without_accents(character).casefold())))


def _without_accents(text: str) -> str:
    parts = unicodedata.normalize("NFKD", text)
    return "".join(each for each in parts if unicodedata.combining(each) in _SPELLING)


def _plain(character: str) -> str:
    if character in _SPELLED:
        return _SPELLED[character]
    name = unicodedata.name(character, "")
    if unicodedata.category(character) in ("Cf", "Me") or "VARIATION SELECTOR" in name:
        return ""
    return letter[1].lower() if (letter := _LATIN_WITH_MARK.match(name)) else character


class _Table(dict[int, str]):
    """For `str.translate`. It is filled as characters are met."""

    def __init__(self, translate: Callable[[str], str]) -> None:
        self._translate = translate

    def __missing__(self, code: int) -> str:
        return self.setdefault(code, self._translate(chr(code)))


_FOLDED, _MARKED = _Table(_folded), _Table(marked)

r"""Strings and IRIs as they are written, and the backslash escapes in and around them.

SPARQL 1.1 replaces `\u0041` everywhere before it parses, which breaks `"\\u0041"` and `"\u0022"`.
Like SPARQL 1.2, we replace it within a string or an IRI once that has been recognised.
"""

import re
import sys

from obdb.rewriter.parser.context import current, invalid

_CODE_POINT = r"\\u[0-9A-Fa-f]{4}|\\U[0-9A-Fa-f]{8}"
_SURROGATE_PAIR = r"\\u[Dd][89ABab][0-9A-Fa-f]{2}\\u[Dd][C-Fc-f][0-9A-Fa-f]{2}"
NOT_IN_IRI = r'<>"{}|^`\\\x00-\x20'
# Atomic groups, here and in the lexer: before Python 3.11.5 a possessive group can match too much.
IRI_REFERENCE = rf"<(?>(?:[^{NOT_IN_IRI}]++|{_CODE_POINT})*)>"
LONG_STRING = "|".join(rf"{q * 3}(?>(?:[^{q}\\]++|\\[\s\S]|{q}(?!{q * 2}))*){q * 3}" for q in "\"'")
STRING = "|".join(rf"(?!{q * 3}){q}(?>(?:[^{q}\\\r\n]++|\\.)*){q}" for q in "\"'")
COMMENT = r"#[^\r\n]*+"

_ESCAPE = re.compile(rf"{_SURROGATE_PAIR}|{_CODE_POINT}|\\[\s\S]")
_QUOTED_OR_ESCAPE = rf"{IRI_REFERENCE}|{LONG_STRING}|{STRING}|{COMMENT}|({_CODE_POINT})|\\."
_WHOLE_HINT = "Write the whole character, or \\U and its eight digits."
_CHARACTERS = dict(zip("tbnrf\"'\\", "\t\b\n\r\f\"'\\", strict=True))


def unescape(text: str, offset: int) -> str:
    """Unescape the body of a string or an IRI. `offset` is where it starts, for errors."""
    if "\\" not in text:
        return text
    return _ESCAPE.sub(lambda match: _character(match[0], offset + match.start()), text)


def _character(escape: str, offset: int) -> str:
    if len(escape) == 2:
        if escape[1] in _CHARACTERS:
            return _CHARACTERS[escape[1]]
        hint = "A backslash itself is written \\\\, in a regular expression too."
        raise invalid(offset, f"{escape.strip()} is not a valid escape", hint)
    if escape.count("\\") == 2:
        cause = "a character cannot be escaped as a surrogate pair"
        current.get().note_outdated(offset, cause, _WHOLE_HINT)
        return bytes.fromhex(escape.replace("\\u", "")).decode("utf-16-be")
    code = int(escape[2:], 16)
    if code > sys.maxunicode:
        raise invalid(offset, f"{escape} is beyond the last Unicode character")
    if 0xD800 <= code <= 0xDFFF:
        raise invalid(offset, f"{escape} is half of a surrogate pair", _WHOLE_HINT)
    return chr(code)


def unescape_outside_quotes(text: str) -> tuple[str, int | None]:
    """Replace the code point escapes in names and keywords, and tell where the first one was."""
    if "\\u" not in text and "\\U" not in text:
        return text, None
    bare = (match.start() for match in re.finditer(_QUOTED_OR_ESCAPE, text) if match[1])
    return re.sub(_QUOTED_OR_ESCAPE, _bare_character, text), next(bare, None)


def _bare_character(match: re.Match[str]) -> str:
    if match[1] is None:
        return match[0]
    code = int(match[1][2:], 16)
    # A backslash must not start a second escape. What is left here, the lexer refuses.
    return match[0] if code > sys.maxunicode or code == ord("\\") else chr(code)

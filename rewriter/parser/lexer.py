"""SPARQL text to tokens, by the longest match, as section 19.8 asks."""

import re
from collections.abc import Iterator, Mapping
from functools import cache

from obdb.rewriter.parser.context import Token, invalid, too_much
from obdb.rewriter.parser.escapes import COMMENT, IRI_REFERENCE, LONG_STRING, STRING
from obdb.rewriter.parser.functions import AGGREGATES, ARITY
from obdb.schema import limits

END = "$END"
UNKNOWN = "UNKNOWN"  # the type of a word or a character that the grammar has no use for

_NESTING = {
    **dict.fromkeys(("{", "(", "[", "{|", "<<", "<<("), 1),
    **dict.fromkeys(("}", ")", "]", "|}", ">>", ")>>"), -1),
}
_CALLS = {**dict.fromkeys(ARITY, "FUNCTION"), **dict.fromkeys(AGGREGATES, "AGGREGATE")}
_WIDE_LETTERS = (
    r"\xC0-\xD6\xD8-\xF6\xF8-\u02FF\u0370-\u037D\u037F-\u1FFF\u200C\u200D\u2070-\u218F"
    r"\u2C00-\u2FEF\u3001-\uD7FF\uF900-\uFDCF\uFDF0-\uFFFD\U00010000-\U000EFFFF"
)
_LONGEST_PREFIX_NAME = 1000
_WIDE_MARKS = r"\xB7\u0300-\u036F\u203F\u2040"


@cache
def _token_pattern(ascii_only: bool) -> re.Pattern[str]:
    # The wide ranges are slow to compile, and few requests need them.
    letter = "A-Za-z" + ("" if ascii_only else _WIDE_LETTERS)
    first = letter + "_0-9"
    inner = first + ("" if ascii_only else _WIDE_MARKS)
    dotted = rf"(?>(?:\.*+[{inner}-]++)*)"
    # Without the bound, each word of true-true-... would look to the end of the text for a colon.
    prefix = rf"(?:(?=[^: ]{{1,{_LONGEST_PREFIX_NAME}}}+:)[{letter}]{dotted})?:"
    escape = r"%[0-9A-Fa-f]{2}|\\[_~.!$&'()*+,;=/?#@%-]"
    local = rf"(?:[{first}:]|{escape})(?>(?:\.*+(?:[{inner}:-]++|{escape}))*)"
    fraction = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)[eE][+-]?[0-9]++|[0-9]*+\.[0-9]++"
    tokens = {
        "VARIABLE": rf"[?$][{first}][{inner}]*+",
        "PREFIXED_NAME": prefix + local,
        "PREFIX_NAME": prefix,
        "IRI_REFERENCE": IRI_REFERENCE,
        "WORD": rf"(?i:LIMIT|OFFSET)(?=[0-9])|[A-Za-z][{inner}]*+",
        "STRING": STRING,
        "LONG_STRING": LONG_STRING,
        "NUMBER": fraction,
        "INTEGER": "[0-9]++",
        "SIGNED_NUMBER": rf"[+-](?:{fraction}|[0-9]++)",
        "BLANK_LABEL": rf"_:[{first}]{dotted}",
        "LANGUAGE": "@[A-Za-z]++(?:-[A-Za-z0-9]++)*(?:--[A-Za-z]++)?",
        # In ?a<<http://example.org/b> the first < compares.
        "MARK": rf"<(?={IRI_REFERENCE}(?!>))|<<\(?|\)?>>|\{{\||\|[|}}]|&&|\^\^|[!<>]=|[\s\S]",
        "END": r"\Z",
    }
    choices = "|".join(f"(?P<{name}>{pattern})" for name, pattern in tokens.items())
    return re.compile(rf"(?:[ \t\r\n]++|{COMMENT})*(?:{choices})")


def tokenize(text: str, fixed: Mapping[str, str]) -> Iterator[Token]:
    """The tokens, and END. `fixed` has the type of each keyword and punctuation mark."""
    if not text.isascii():
        _refuse_surrogates(text)
    depth = term_depth = 0
    deepest = limits.QUERY_NESTING.value
    for match in _token_pattern(text.isascii()).finditer(text):
        kind = match.lastgroup or UNKNOWN
        written, start = match[kind], match.start(kind)
        if kind == "MARK":
            kind = fixed.get(written, UNKNOWN)
            if change := _NESTING.get(written):
                depth += change
                if depth > deepest:
                    raise too_much(start, limits.QUERY_NESTING, "the nesting of brackets")
                if len(written) == 3 and (term_depth := term_depth + change) > 1:
                    _check_triple_term(start, term_depth)
        elif kind == "WORD":
            # The keyword `a` alone is case-sensitive.
            word = written if written == "a" or not written.isascii() else written.upper()
            kind = fixed.get(word) or _CALLS.get(word, UNKNOWN)
        elif kind == "END":
            yield Token(END, "", match.start())
            return
        yield Token(kind, written, start)


def _check_triple_term(start: int, depth: int) -> None:
    if depth > limits.TERM_NESTING.value:
        raise too_much(start, limits.TERM_NESTING, "the nesting of triple terms")


def check_token_count(text: str, limit: limits.Limit, what: str, hint: str) -> None:
    """Check the limit on tokens first: counting is far faster than parsing, and needs no memory."""
    most = limit.value
    if len(text) <= most:
        return
    for count, match in enumerate(_token_pattern(text.isascii()).finditer(text), 1):
        if match.lastgroup == "END" or match["MARK"] in ('"', "'"):
            return  # the parser stops at a string that has no end
        if count > most:
            raise too_much(match.end(), limit, what, hint)


def _refuse_surrogates(text: str) -> None:
    try:
        text.encode()
    except UnicodeEncodeError as error:
        cause = f"U+{ord(text[error.start]):04X} is half of a surrogate pair, not a character"
        raise invalid(error.start, cause, "Check that the text is in UTF-8.") from None

"""The error for a token that the grammar does not allow: what was expected, and the likely fix."""

import re
import unicodedata
from difflib import get_close_matches

from obdb.rewriter.parser.context import Token, current, excerpt, invalid
from obdb.rewriter.parser.functions import AGGREGATES, ARITY
from obdb.rewriter.parser.grammar import fixed_tokens
from obdb.rewriter.parser.lexer import END, UNKNOWN
from obdb.schema.errors import Error

_QUERY_FORMS = {"SELECT", "CONSTRUCT", "DESCRIBE", "ASK"}
_UPDATE_VERBS = {"INSERT", "DELETE", "WITH", "LOAD", "CLEAR", "DROP", "CREATE"}
_UPDATE_VERBS |= {"ADD", "COPY", "MOVE"}
_IRI = {"IRI_REFERENCE", "PREFIXED_NAME", "PREFIX_NAME"}
_LITERAL = {"STRING", "LONG_STRING", "INTEGER", "NUMBER", "SIGNED_NUMBER", "TRUE", "FALSE"}
_CALL = {"FUNCTION", "AGGREGATE", "BOUND", "EXISTS", "NOT"}
_TERM = _IRI | _LITERAL | {"VARIABLE", "<<("}
_CLOSING = ")}]"

# If every token of a set is acceptable, a message uses its phrase. Earlier sets go first.
_PHRASES = (
    ("an expression", _TERM | _CALL | {"(", "!", "+", "-"}),
    ("an RDF term or a variable", _TERM | {"BLANK_LABEL", "[", "("}),
    ("a predicate", _IRI | {"VARIABLE", "a", "^", "!", "("}),
    ("a path operator", {"|", "/", "*", "+", "?"}),
    (
        "an operator",
        {"||", "&&", "=", "!=", "<", "<=", ">", ">=", "IN", "NOT", "+", "-", "*", "/"}
        | {"SIGNED_NUMBER"},
    ),
    ("an operator", {"||", "&&", "+", "-", "*", "/", "SIGNED_NUMBER"}),
    (
        "a keyword such as FILTER or OPTIONAL",
        {"FILTER", "OPTIONAL", "LATERAL", "MINUS", "BIND", "VALUES", "GRAPH", "SERVICE"},
    ),
    ("an update operation", _UPDATE_VERBS),
    ("a function call", _CALL | _IRI),
    ("a variable", {"VARIABLE"}),
    ("an IRI", _IRI),
    ("a literal", _LITERAL),
    ("an IRI in angle brackets", {"IRI_REFERENCE"}),
    ("a prefix such as 'ex:'", {"PREFIX_NAME"}),
    ("a whole number", {"INTEGER"}),
    ("a string", {"STRING", "LONG_STRING"}),
    ("a string", {"STRING"}),
    ("a language tag", {"LANGUAGE"}),
)
# Allowed in many places, and seldom what is missing.
_RARE = {"{|", "~", "<<", "<<(", "^^", "LANGUAGE", "VERSION"}

# What SQL and other engines have, and what SPARQL has in its place.
_FOREIGN_WORDS = {
    "DEFINE": "DEFINE is Virtuoso's own. Leave it out: inference is on unless it is turned off.",
    "OPTION": "OPTION is Virtuoso's own. For a transitive step, write a path such as :p+.",
    "LET": "LET is not SPARQL 1.1. Write BIND(... AS ?name).",
    "LIKE": "Match text with CONTAINS, STRSTARTS or REGEX.",
    "UPPER": "Did you mean UCASE?",
    "LOWER": "Did you mean LCASE?",
    "LENGTH": "Did you mean STRLEN?",
}
_CURLY_QUOTES = frozenset("\u2018\u2019\u201c\u201d\u201e\u00ab\u00bb")


def unexpected_token(token: Token, previous: Token | None, accepted_types: set[str]) -> Error:
    spellings = {name: text for text, name in fixed_tokens().items()}
    accepted = {spellings.get(name, name) for name in accepted_types}
    return (
        _other_kind_of_request(token, accepted)
        or _malformed_token(token, accepted)
        or invalid(
            token,
            f"expected {_in_words(accepted)}, but found {_found(token)}",
            _hint(token, previous, accepted),
        )
    )


def _other_kind_of_request(token: Token, accepted: set[str]) -> Error | None:
    if token.type in _UPDATE_VERBS and "ASK" in accepted:
        hint = "Run it with `obdb update` or `db.update()`; over HTTP, POST it as `update`."
        return invalid(token, f"{token.type} starts an update, not a query", hint)
    if token.type in _QUERY_FORMS and "LOAD" in accepted:
        hint = "Run it with `obdb query` or `db.query()`; over HTTP, send it as `query`."
        return invalid(token, f"{token.type} starts a query, not an update", hint)
    return None


def _malformed_token(token: Token, accepted: set[str]) -> Error | None:
    if token.text in ('"', "'"):
        hint = "Close it. A string of several lines goes between triple quotes."
        return invalid(token, "this string has no end", hint)
    if token.text == "<" and "IRI_REFERENCE" in accepted:
        hint = 'End it with >, and percent-encode spaces and the characters <>"{}|^`\\.'
        return invalid(token, "this IRI is not closed, or has a character that IRIs cannot", hint)
    return None


def _in_words(accepted: set[str]) -> str:
    left = accepted - _RARE or accepted
    phrases = []
    for phrase, members in _PHRASES:
        if members <= accepted and members & left:
            phrases.append(phrase)
            left = left - members
    phrases += sorted(text if text.isupper() else f"'{text}'" for text in left - {END})
    if END in left:
        phrases.append("the end of the text")
    *others, last = phrases
    return f"{', '.join(others)} or {last}" if others else last


def _found(token: Token) -> str:
    if token.type == END:
        return "the end of the text"
    if len(token.text) == 1 and not " " < token.text <= "~":
        return f"U+{ord(token.text):04X} {unicodedata.name(token.text, '')}".rstrip()
    return f"'{excerpt(token.text)}'"


def _hint(token: Token, previous: Token | None, accepted: set[str]) -> str | None:
    word = token.text.upper()
    after = previous.text.upper() if previous else ""
    if word in ("@PREFIX", "@BASE"):
        return f"SPARQL writes {word[1:]} without the @, and without a dot at the end."
    if token.type == UNKNOWN and word in _FOREIGN_WORDS:
        return _FOREIGN_WORDS[word]
    if word == "<<" and "<<(" in accepted:
        return "Here a triple is a value, and is written <<( ... )>>."
    if word in _CURLY_QUOTES:
        return "Put a string between straight quotes."
    if word.isspace():
        return "Replace it with an ordinary space."
    if word == "/" and after in ("HTTP:", "HTTPS:"):
        return "A whole IRI goes between angle brackets: <http://...>."
    if word == "{" and {"*", "+", "?"} <= accepted:
        return "SPARQL 1.1 has no {n,m} in paths. Spell the steps out, as in :p/:p?."
    if word == ";" and END in accepted and not accepted & _UPDATE_VERBS:
        return "A query has no ';' at its end."
    if word == "." and "PREFIX" in accepted:
        return "A PREFIX or BASE line has no dot at its end."
    if token.type == END:
        missing = [mark for mark in _CLOSING if mark in accepted]
        return f"A closing '{missing[0]}' is missing." if missing else None
    if word == "," and "VARIABLE" in accepted and previous and previous.type == "VARIABLE":
        return "Separate variables with spaces, not commas."
    if token.type in ("AGGREGATE", "FUNCTION") and {"VARIABLE", "("} <= accepted - _CALL:
        return None if "a" in accepted else f"In SELECT, write ({word}(...) AS ?name)."
    if word == ")" and "AS" in accepted:
        return "An expression here needs a name: (... AS ?name)."
    if word == "=" and after == "=":
        return "Equality is a single =."
    if word in ("AND", "OR", "&", "|") and "&&" in accepted:
        return "The logical operators are && and ||."
    if token.type == "IRI_REFERENCE" and "<" in accepted:
        return "If < is a comparison here, put a space after it."
    if word == "SELECT" and "OPTIONAL" in accepted:
        return "A subquery needs braces of its own: { SELECT ... }."
    if token.type in _UPDATE_VERBS and {";", END} <= accepted:
        return "Separate operations with ';'."
    if token.type in _TERM and {".", ";", ","} <= accepted:
        return "Is a '.' or a ';' missing before it?"
    if token.type == UNKNOWN and word[0].isalpha():
        return _word_hint(excerpt(token.text), accepted)
    return None


def _word_hint(word: str, accepted: set[str]) -> str | None:
    keywords = {text for text in accepted & fixed_tokens().keys() if text.isalpha()}
    if "FUNCTION" in accepted:
        keywords |= ARITY.keys() | AGGREGATES
    if word == "A" and "a" in accepted:
        return "The keyword 'a' is written in lower case."
    if similar := get_close_matches(word.upper(), sorted(keywords), 1, cutoff=0.7):
        return f"Did you mean {similar[0]}?"
    if "PREFIX_NAME" in accepted and "IRI_REFERENCE" not in accepted:
        return f"A prefix ends with a colon: {word}:"
    if "VARIABLE" in accepted and not re.search(rf"{re.escape(word)}\s*\(", current.get().text):
        return f"A variable is written ?{word}, and a prefixed name prefix:{word}."
    return None

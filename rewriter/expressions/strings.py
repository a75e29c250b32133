"""Functions on strings.

Where language tags play no part, these are plain SQL on the text. Each routine that a tag can
affect has a twin of the same name that takes boxes.
"""

import re
from collections.abc import Callable, Mapping

from obdb.rewriter.expressions.constants import ComputedString, box, known, native
from obdb.rewriter.expressions.kinds import SIMPLE, STRINGS, only
from obdb.rewriter.expressions.parts import boxed, field, is_repeatable
from obdb.rewriter.expressions.syntax import routine, text_literal
from obdb.rewriter.expressions.values import Form, Scope, Value
from obdb.schema.terms.term import Kind, Term

_LONGEST_TEXT = 2**30
_SEARCHES = {
    "contains": "(strpos({}, {}) > 0)",
    "starts_with": "starts_with({}, {})",
    "ends_with": "obdb_meta.ends_with({}, {})",
}
_PLAIN_PATTERN = re.compile(r"(\^?)([\w ,:;/#@=-]*)")
# The only characters beyond ASCII that give ASCII letters: by LCASE, and under REGEX's flag i.
_LOWERED_TO_ASCII = {"\u212a": "k", "\u0130": "i\u0307"}
_FOLDED_TO_ASCII = {"\u212a": "k", "\u017f": "s", "\u0131": "i"}
_ESCAPE_OR_GROUP = re.compile(r"\\.|\(\?[^:]", re.DOTALL)


def _text(value: Value, scope: Scope) -> str:
    return field(value, "lex", scope, STRINGS)


def simple_text(value: Value, scope: Scope) -> str:
    return field(value, "lex", scope, SIMPLE)


def _string_box(value: Value, scope: Scope) -> str:
    return boxed(value, scope, ("lex", "tag"))


def _keeping_tag(value: Value, change: Callable[[str], str], scope: Scope) -> Value:
    """`change` gives SQL that suits a text as well as a box."""
    kinds = value.kinds & STRINGS
    if kinds == SIMPLE:
        return native(change(_text(value, scope)), Kind.STRING)
    if isinstance(value, ComputedString):
        tag = value.tag
    elif is_repeatable(value):
        tag = field(value, "tag", scope)
    else:
        return box(change(_string_box(value, scope)), kinds)
    lex = change(_text(value, scope))
    return ComputedString(routine("string", lex, tag), Form.BOXED, kinds, lex=lex, tag=tag)


def length(value: Value, scope: Scope) -> Value:
    return native(f"length({_text(value, scope)})::bigint", Kind.INTEGER, magnitude=_LONGEST_TEXT)


def change_case(name: str, value: Value, scope: Scope) -> Value:
    return _keeping_tag(value, lambda text: routine(name, text), scope)


def substring(value: Value, *positions: Value, scope: Scope) -> Value:
    numbers = [field(item, "num", scope, only(Kind.INTEGER)) for item in positions]
    return _keeping_tag(value, lambda text: routine("substring", text, *numbers), scope)


def search(name: str, value: Value, sought: Value, scope: Scope) -> Value:
    if Kind.LANG_STRING in sought.kinds:
        sql = routine(name, _string_box(value, scope), _string_box(sought, scope))
        return native(sql, Kind.BOOLEAN, nullable=True)
    return native(_SEARCHES[name].format(_text(value, scope), _text(sought, scope)), Kind.BOOLEAN)


def search_lowered(name: str, value: Value, sought: Value, *, scope: Scope) -> Value:
    """The search in LCASE(value), for a constant in ASCII. It needs no table of Unicode."""
    assert sought.constant is not None
    lowered = _lowered(_text(value, scope), sought.constant.lex, _LOWERED_TO_ASCII)
    return native(_SEARCHES[name].format(lowered, _text(sought, scope)), Kind.BOOLEAN)


def _lowered(text: str, sought: str, others: Mapping[str, str]) -> str:
    """The text in lower case, as far as a search for the ASCII text `sought` can tell."""
    for character, lowered in others.items():
        if lowered[0] in sought:
            text = f"replace({text}, {text_literal(character)}, {text_literal(lowered)})"
    return f'lower({text} COLLATE "C")'


def cut(name: str, value: Value, sought: Value, scope: Scope) -> Value:
    """STRBEFORE or STRAFTER."""
    if Kind.LANG_STRING in value.kinds | sought.kinds:
        sql = routine(name, _string_box(value, scope), _string_box(sought, scope))
        return box(sql, value.kinds & STRINGS | SIMPLE, nullable=Kind.LANG_STRING in sought.kinds)
    return native(routine(name, _text(value, scope), _text(sought, scope)), Kind.STRING)


def concatenate(*values: Value, scope: Scope) -> Value:
    if values and all(Kind.LANG_STRING in value.kinds for value in values):
        boxes = ", ".join(_string_box(value, scope) for value in values)
        return box(routine("concatenate", f"ARRAY[{boxes}]"), STRINGS)
    texts = [_text(value, scope) for value in values] or [text_literal("")]
    return native(f"({' || '.join(texts)})", Kind.STRING)


def encode_for_uri(value: Value, scope: Scope) -> Value:
    return native(routine("encode_for_uri", _text(value, scope)), Kind.STRING)


def digest(algorithm: str, value: Value, scope: Scope) -> Value:
    data = routine("utf8", simple_text(value, scope))
    if algorithm == "md5":
        return native(f"md5({data})", Kind.STRING)
    if algorithm == "sha1":
        return native(routine("sha1", data), Kind.STRING)
    return native(f"encode({algorithm}({data}), 'hex')", Kind.STRING)


def language_matches(tag: Value, wanted: Value, scope: Scope) -> Value:
    text = simple_text(tag, scope)
    if (term := known(wanted)) is None or not term.lex.isascii():
        return native(routine("language_matches", text, simple_text(wanted, scope)), Kind.BOOLEAN)
    if term.lex == "*":
        return native(f"({text} <> '')", Kind.BOOLEAN)
    prefix = text_literal(term.lex.lower() + "-")
    return native(f"""starts_with(lower({text} COLLATE "C") || '-', {prefix})""", Kind.BOOLEAN)


def matches(value: Value, pattern: Value, flags: Value | None = None, *, scope: Scope) -> Value:
    text, term = _text(value, scope), known(pattern)
    options = Term(Kind.STRING, "") if flags is None else known(flags)
    if term and options and (plain := _PLAIN_PATTERN.fullmatch(term.lex)):
        template, sought = _SEARCHES["starts_with" if plain[1] else "contains"], plain[2]
        if options.lex == "i" and sought.isascii():
            text, sought = _lowered(text, sought.lower(), _FOLDED_TO_ASCII), sought.lower()
            return native(template.format(text, text_literal(sought)), Kind.BOOLEAN)
        if not options.lex:
            return native(template.format(text, text_literal(sought)), Kind.BOOLEAN)
    arguments = _regex_arguments(pattern, flags, scope)
    if term and (flags is None or known(flags)):
        # The planner folds this call, so the pattern is compiled once.
        arguments = [routine("compile_regex", *arguments)]
    return native(routine("matches", text, *arguments), Kind.BOOLEAN, nullable=True)


def replace_matches(
    value: Value, pattern: Value, replacement: Value, flags: Value | None = None, *, scope: Scope
) -> Value:
    regex = routine("compile_regex", *_regex_arguments(pattern, flags, scope))
    rule = routine("compile_replacement", regex, simple_text(replacement, scope))
    return _keeping_tag(value, lambda text: routine("replace_matches", text, rule), scope)


def _regex_arguments(pattern: Value, flags: Value | None, scope: Scope) -> list[str]:
    given = None if flags is None else known(flags)
    if (term := known(pattern)) and not (given and "q" in given.lex):
        _warn_of_other_dialects(term.lex, scope)
    return [simple_text(pattern, scope), simple_text(flags, scope) if flags else text_literal("")]


def _warn_of_other_dialects(pattern: str, scope: Scope) -> None:
    for piece in _ESCAPE_OR_GROUP.findall(pattern):
        if piece.startswith("(") or piece[1] in "AZzQEux":
            scope.warn(
                f"The regular expression {pattern!r} has {piece}, which SPARQL's (XPath's) syntax"
                " lacks, so it is an error wherever it is used."
            )
            return

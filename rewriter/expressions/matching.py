"""`obdb:matches`: whether each of some words begins a word of a literal."""

from obdb.rewriter.expressions.constants import known, native
from obdb.rewriter.expressions.parts import field, is_repeatable
from obdb.rewriter.expressions.syntax import routine
from obdb.rewriter.expressions.values import Scope, Value
from obdb.rewriter.sql.scans.names import has_words
from obdb.schema.terms.term import LITERAL_KINDS, Kind


def matches_words(text: Value, sought: Value, scope: Scope) -> Value:
    if {Kind.IRI} in (text.kinds, sought.kinds):
        scope.warn(
            "obdb:matches takes literals and is given an IRI, so it is an error wherever it is "
            "used. Give it a name, or write STR(...)."
        )
    patterns = routine("word_patterns", literal_text(sought, scope))
    if known(sought) is None and is_repeatable(sought):
        # A subquery runs again only when the value has changed, so for a parameter once.
        patterns = f"(SELECT {patterns})::text[]"
    can_fail = any(each.nullable or not each.kinds <= LITERAL_KINDS for each in (text, sought))
    words = routine("words", literal_text(text, scope))
    return native(has_words(words, patterns), Kind.BOOLEAN, can_fail)


def literal_text(value: Value, scope: Scope) -> str:
    return field(value, "lex", scope, LITERAL_KINDS)

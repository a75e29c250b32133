"""The words that a text must have, if a condition on it is to hold."""

import re
from collections.abc import Container

from obdb.rewriter.algebra import Call, Expression
from obdb.schema.terms.term import Kind, Term
from obdb.schema.terms.words import words

_PLAIN_PATTERN = re.compile(r"(\^?)([\w ,:;/#@=-]+)(?:\$|\.\*)?")


def implied_words(
    condition: Expression, parameters: Container[Term]
) -> tuple[Expression, Term] | None:
    """A text and words, such that `obdb:matches` holds for them wherever the condition does.

    Folding goes character by character, so what begins a text, or follows a space in it, begins its
    folded words too. Without regard to case this is relied on for ASCII alone, since the index may
    know an older Unicode than LCASE does.
    """
    ignores_case = False
    match condition:
        case Call("=", (Term() as term, Call() as text)) | Call(
            "=", (Call() as text, Term() as term)
        ):
            is_start = True
        case Call("STRSTARTS" | "CONTAINS" | "STRENDS" as name, (text, Term() as term)):
            is_start = name == "STRSTARTS"
        case Call("REGEX", (text, Term(Kind.STRING, pattern), *flags)) if (
            plain := _PLAIN_PATTERN.fullmatch(pattern)
        ) and flags in ([], [Term(Kind.STRING, "")], [Term(Kind.STRING, "i")]):
            term, is_start = Term(Kind.STRING, plain[2]), plain[1] == "^"
            ignores_case = Term(Kind.STRING, "i") in flags
        case _:
            return None
    if isinstance(text, Call) and text.name == "LCASE":
        text, ignores_case = text.arguments[0], True
    if term.kind not in (Kind.STRING, Kind.LANG_STRING) or term in parameters:
        return None
    sought = term.lex if is_start else term.lex.partition(" ")[2]
    if not (sought.isprintable() and words(sought)) or (ignores_case and not sought.isascii()):
        return None
    return text, Term(Kind.STRING, sought)

"""Writing terms in N-Triples syntax, and splitting and joining the text of triple terms."""

import re
from collections.abc import Iterator

from obdb.formats.writers.syntax import FormatError, blank_label
from obdb.schema.terms.term import Kind, Term, Triple, check_part_of_triple

_SHORT_ESCAPES = dict(zip('\b\t\n\f\r"\\', 'btnfr"\\', strict=True))
_SHORT_UNESCAPES = {letter: character for character, letter in _SHORT_ESCAPES.items()}
_STRING_ESCAPES = {chr(code): f"\\u{code:04X}" for code in (*range(32), 0x7F, 0xFFFE, 0xFFFF)} | {
    character: "\\" + letter for character, letter in _SHORT_ESCAPES.items() if letter != "\\"
}
_UNSAFE_IN_STRING = re.compile('[\0-\x1f"\\\\\x7f\ufffe\uffff]')
_UNSAFE_IN_IRI = re.compile('[\0- <>"{}|^`\\\\]')
_UNSAFE_IN_TAG = re.compile(r"[^\w-]")  # only a lenient load lets these in
_ESCAPE = re.compile(r"\\(?:u([0-9A-Fa-f]{4})|U([0-9A-Fa-f]{8})|(.))")

# IRIs in a triple term are not escaped, and one that was loaded leniently may hold anything.
_PARTS = re.compile(r"(<.*?>|_:\S+) (<.*?>) (.*)", re.DOTALL)
_LITERAL = re.compile(r'"([^"\\]*(?:\\.[^"\\]*)*)"(?:@(.+)|\^\^<(.*)>)?', re.DOTALL)


def escape_character(match: re.Match[str]) -> str:
    code = ord(match[0])
    return f"\\u{code:04X}" if code <= 0xFFFF else f"\\U{code:08X}"


def _unescape(match: re.Match[str]) -> str:
    code = match[1] or match[2]
    return chr(int(code, 16)) if code else _SHORT_UNESCAPES.get(match[3], match[3])


def string_text(text: str) -> str:
    if _UNSAFE_IN_STRING.search(text):
        # The backslash goes first, since each escape brings one.
        text = text.replace("\\", "\\\\")
        for character, escape in _STRING_ESCAPES.items():
            if character in text:
                text = text.replace(character, escape)
    return f'"{text}"'


def iri_text(iri: str) -> str:
    return f"<{_UNSAFE_IN_IRI.sub(escape_character, iri)}>"


def term_text(term: Term) -> str:
    kind, lex, tag = term
    if kind is Kind.IRI:
        return iri_text(lex)
    if kind is Kind.STRING:
        return string_text(lex)
    if kind is Kind.LANG_STRING:
        return f"{string_text(lex)}@{_UNSAFE_IN_TAG.sub(escape_character, tag or '')}"
    if kind is Kind.BLANK:
        return "_:" + blank_label(lex)
    if kind is Kind.TRIPLE:
        return f"<<( {' '.join(map(term_text, split_triple(term)))} )>>"
    return f"{string_text(lex)}^^{iri_text(term.datatype or '')}"


def split_triple(term: Term) -> Triple:
    """The subject, predicate and object of a triple term."""
    parts = _PARTS.fullmatch(term.lex)
    if parts is None:
        raise FormatError(f"the triple term {term.lex!r} is malformed")
    return _read_part(parts[1]), _read_part(parts[2]), _read_part(parts[3])


def simple_terms(term: Term) -> Iterator[Term]:
    """The term, or those within it if it is a triple term."""
    while term.kind is Kind.TRIPLE:
        subject, predicate, term = split_triple(term)
        yield from (subject, predicate)
    yield term


def _read_part(text: str) -> Term:
    from obdb.schema.terms.literals import literal  # brings NumPy, which is slow to import

    if text.startswith("<<( "):
        return Term(Kind.TRIPLE, text[4:-4])
    if text.startswith("_:"):
        return Term(Kind.BLANK, text[2:])
    if match := _LITERAL.fullmatch(text):
        return literal(_ESCAPE.sub(_unescape, match[1]), match[3], match[2])
    return Term(Kind.IRI, text[1:-1])


def join_triple(triple: Triple) -> Term:
    """The triple term with these parts, spelled as the loader spells it."""
    for part in triple[:2]:
        if part.kind is Kind.IRI:
            check_part_of_triple(part.lex)
    return Term(Kind.TRIPLE, " ".join(map(_part_text, triple)))


def _part_text(term: Term) -> str:
    if term.kind is Kind.IRI:
        return f"<{term.lex}>"
    if term.kind is Kind.BLANK and term.lex.split() == [term.lex]:
        return f"_:{term.lex}"  # as it is stored, though an output may need another label
    if term.kind is Kind.TRIPLE:
        return f"<<( {term.lex} )>>"
    if term.kind is Kind.LANG_STRING:
        return f"{string_text(term.lex)}@{term.tag}"
    return term_text(term) if term.tag is None else f"{string_text(term.lex)}^^<{term.tag}>"

"""The grammar of OBO 1.2 and 1.4: lines of a tag, a value, qualifiers in braces and a comment."""

import re
from typing import NamedTuple

from obdb.formats.readers.explaining import shortened
from obdb.formats.readers.ontologies.obo_vocabulary import BOOLEAN_TAGS, SCOPES

_TEXT = r'(?:[^"\\]++|\\.)*+'  # between quotes
_QUOTED = rf'"({_TEXT})"'
_ID = r'((?:[^\s"{\\]++|\\.)++)'
_IN_LIST = rf'[^\[\]"\\]++|\\.|"{_TEXT}"'
_LIST = rf"\[((?:{_IN_LIST}|\[(?:{_IN_LIST})*+\])*+)\]"
_QUALIFIER = re.compile(rf'\s*+([^\s={{}},"]++)\s*+=\s*+(?:{_QUOTED}|([^\s{{}},"]++))\s*+,?')
_QUALIFIERS = re.compile(rf"\{{((?:{_QUALIFIER.pattern})*+)\s*+\}}\s*+(?:!.*)?")
_LINE = re.compile(r"([^\s:]++)\s*+:\s*+(.*)", re.S)
_MARKS = re.compile(r"\\.|[!{]")
_MARKS_OUTSIDE_QUOTES = re.compile(rf'\\.|[!{{]|"{_TEXT}"|{_LIST}')
_XREF_TEXT = re.compile(rf'(?:[^,"{{\\]++|\\.|"{_TEXT}"|\{{(?:[^{{}}"]++|"{_TEXT}")*+\}}|\{{)++')
_XREF = re.compile(rf'((?:[^"\\]++|\\.)++)(?:{_QUOTED})?')
_ESCAPE = re.compile(r"\\(.)")
_ESCAPES = {"n": "\n", "t": "\t", "W": " "}
_SYNONYM_TYPE = r'((?:[^\s"\[{\\]++|\\.)++)'
_SCOPE = f"({'|'.join(SCOPES)})"


class _Shape(NamedTuple):
    pattern: re.Pattern[str]
    example: str
    has_xrefs: bool  # in the last group
    has_quotes: bool


def _shapes(tags: str, pattern: str, example: str) -> dict[str, _Shape]:
    shape = _Shape(re.compile(pattern), example, _LIST in pattern, _QUOTED in pattern)
    return dict.fromkeys(tags.split(), shape)


_SHAPES = {
    **_shapes(
        "id alt_id is_a union_of equivalent_to disjoint_from domain range inverse_of subset "
        "transitive_over disjoint_over instance_of replaced_by consider",
        _ID,
        "GO:0005634",
    ),
    **_shapes("relationship", rf"{_ID}\s++{_ID}", "part_of GO:0005634"),
    **_shapes("intersection_of", rf"(?:{_ID}\s++)?{_ID}", "part_of GO:0005634"),
    **_shapes("holds_over_chain equivalent_to_chain", rf"{_ID}\s++{_ID}", "part_of occurs_in"),
    **_shapes(" ".join(BOOLEAN_TAGS), "(?i)(true|false)", "true"),
    **_shapes(
        "def expand_assertion_to expand_expression_to",
        rf"{_QUOTED}\s*+(?:{_LIST})?",
        '"The text." [PMID:1, PMID:2]',
    ),
    **_shapes(
        "synonym",
        rf"{_QUOTED}\s*+(?:{_SCOPE}\b\s*+{_SYNONYM_TYPE}?\s*+)?(?:{_LIST})?",
        '"cell nucleus" EXACT [PMID:1]',
    ),
    **_shapes("xref", _XREF.pattern, 'Wikipedia:Cell "A description"'),
    **_shapes(
        "property_value",
        rf"{_ID}\s++(?:{_QUOTED}|{_ID})(?:\s++{_ID})?",
        'seeAlso "The text" xsd:string',
    ),
    **_shapes("idspace", rf"{_ID}\s++{_ID}(?:\s++{_QUOTED})?", "EX http://example.org/"),
    **_shapes("subsetdef", rf"{_ID}\s++{_QUOTED}", 'slim "A subset"'),
    **_shapes("synonymtypedef", rf"{_ID}\s++{_QUOTED}\s*+{_SCOPE}?", 'short "Abbreviation" EXACT'),
}
_FORMER_TAGS = {"xref_analog": "xref", "xref_unknown": "xref", "use_term": "consider"}
_FORMER_SYNONYMS = {f"{scope.lower()}_synonym": scope for scope in SCOPES}


class ClauseError(Exception):
    """A mistake in one line, which a lenient load skips."""

    def __init__(self, cause: str, hint: str) -> None:
        self.cause, self.hint = shortened(cause), hint


class Clause(NamedTuple):
    """One line. `values` are the groups of its tag's pattern, or its text; absent ones are None."""

    line: int
    tag: str
    values: list[str]
    qualifiers: list[tuple[str, str]]
    xrefs: list[tuple[str, str | None]]  # each id, and its description


def parse_clause(line: int, text: str) -> Clause:
    if not (match := _LINE.fullmatch(text)):
        hint = "A line is `tag: value`. Write a line break within a value as \\n."
        raise ClauseError(f"expecting a tag and a colon, not '{shortened(text, 80)}'", hint)
    tag, value = match.groups()
    scope = _FORMER_SYNONYMS.get(tag)
    tag = "synonym" if scope else _FORMER_TAGS.get(tag, tag)
    shape = _SHAPES.get(tag)
    qualifiers: list[tuple[str, str]] = []
    if ("!" in value or "{" in value) and tag != "owl-axioms":
        value, qualifiers = _without_trailer(value, shape)
    if not shape:
        return Clause(line, tag, [_unescaped(value)], qualifiers, [])
    if not (match := shape.pattern.fullmatch(value)):
        quotes = ' Within quotes, write " as \\".' if shape.has_quotes else ""
        raise ClauseError(
            f"the value of {tag} is malformed: '{shortened(value, 120)}'",
            f"It should be like `{tag}: {shape.example}`.{quotes}",
        )
    values = list(match.groups())
    xrefs = _xrefs(values.pop() or "") if shape.has_xrefs else []
    if "\\" in value:
        values = [each and _unescaped(each) for each in values]
    if scope:
        values[1] = scope
    return Clause(line, tag, values, qualifiers, xrefs)


def _without_trailer(value: str, shape: _Shape | None) -> tuple[str, list[tuple[str, str]]]:
    """The value before its qualifiers and its comment, and the qualifiers.

    Real files leave ! and { unescaped in names and URLs. Within a word they are therefore text, as
    are braces that do not end the line.
    """
    has_quotes = shape is not None and shape.has_quotes
    has_only_ids = shape is not None and not has_quotes and "://" not in value
    for mark in (_MARKS_OUTSIDE_QUOTES if has_quotes else _MARKS).finditer(value):
        at = mark.start()
        if mark[0] not in ("!", "{"):
            continue
        if at and not has_only_ids and value[at - 1] not in (' \t"]' if has_quotes else " \t"):
            continue
        if mark[0] == "!":
            return value[:at].rstrip(), []
        if block := _QUALIFIERS.fullmatch(value, at):
            pairs = _QUALIFIER.findall(block[1])
            return value[:at].rstrip(), [(_unescaped(k), _unescaped(a or b)) for k, a, b in pairs]
    return value, []


def _xrefs(text: str) -> list[tuple[str, str | None]]:
    xrefs = []
    for item in filter(None, map(str.strip, _XREF_TEXT.findall(text))):
        if item.endswith("}"):
            item, _ = _without_trailer(item, _SHAPES["xref"])
        if not (match := _XREF.fullmatch(item)):
            hint = 'A list is like [PMID:1, PMID:2 "A description"].'
            raise ClauseError(f"the cross-reference '{shortened(item, 120)}' is malformed", hint)
        xrefs.append((_unescaped(match[1].strip()), match[2] and _unescaped(match[2])))
    return xrefs


def _unescaped(text: str) -> str:
    if "\\" not in text:
        return text
    return _ESCAPE.sub(lambda match: _ESCAPES.get(match[1], match[1]), text)

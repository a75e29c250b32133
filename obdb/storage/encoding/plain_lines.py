"""Splits N-Triples and N-Quads into tokens, a block at a time, with no call for each line.

Only *plain* lines are read this way: one space between terms, and each term written just as a
serializer writes it, with no escape. All other lines, wrong ones too, are left to the parser.
"""

import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyoxigraph as ox

from obdb.schema.terms.literals import literal
from obdb.schema.terms.term import Kind, Term
from obdb.schema.terms.vocabulary import DATA_PROPERTIES, OBDB
from obdb.storage.quads import Flags, Ids

LONGEST_LINE = 2**16
_BLOCK_BYTES = 2**21
_NEWLINE, _SPACE, _DOT, _QUOTE, _ANGLE, _UNDERSCORE = b'\n ."<_'
_TEXT = r'[^\0-\x1f\x7f"\\\ufdd0\ufdd1\ufffe\uffff]*+'
_IRIS = re.compile(r"^<(.*)>$", re.MULTILINE)
_BLANKS = re.compile(r"^_:([A-Za-z0-9_][A-Za-z0-9_-]*)$", re.MULTILINE)
_LITERALS = re.compile(rf'^"({_TEXT})"(.*)$', re.MULTILINE)


class Lines(NamedTuple):
    """The tokens of the lines that look plain. A graph is "" where the line names none."""

    numbers: Ids
    subjects: list[str]
    graphs: list[str]
    predicates: list[str]
    objects: list[str]


def sifted(chunks: Iterable[bytes], take: Callable[[bytes], Flags]) -> Iterator[bytes]:
    """Offer blocks of whole lines to `take`, and yield the text with the taken lines emptied."""

    def left_of(block: bytes) -> bytes:
        taken = take(block)
        if taken.all():
            return b"\n" * len(taken)
        if not taken.any():
            return block
        lines = np.array(block.split(b"\n"), object)
        lines[:-1][taken] = b""
        return b"\n".join(lines.tolist())

    pending, is_within_line = bytearray(), False
    for chunk in chunks:
        if is_within_line:
            rest, newline, chunk = chunk.partition(b"\n")
            is_within_line = not newline
            yield rest + newline
        pending += chunk
        if len(pending) >= _BLOCK_BYTES:
            if end := pending.rfind(b"\n") + 1:
                yield left_of(bytes(pending[:end]))
            del pending[:end]
            if is_within_line := len(pending) > LONGEST_LINE:
                yield bytes(pending)
                pending.clear()
    if end := pending.rfind(b"\n") + 1:
        yield left_of(bytes(pending[:end]))
    yield bytes(pending[end:])


def split_lines(block: bytes, longest: int, *, with_graphs: bool) -> tuple[int, Lines]:
    """The block's number of lines, and the tokens of those that look plain, not yet validated."""
    text = np.frombuffer(block, np.uint8).copy()
    ends = np.flatnonzero(text == _NEWLINE)
    starts = np.concatenate([[0], ends[:-1] + 1])[: len(ends)]
    spaces = np.flatnonzero(text == _SPACE)
    first, last = spaces.searchsorted(starts), spaces.searchsorted(ends) - 1
    fits = (last - first >= 2) & (ends - starts <= longest) & _starts_resource(text[starts])
    fits &= (text.take(ends - 1) == _DOT) & (text.take(ends - 2, mode="clip") == _SPACE)
    lengths, numbers = ends + 1 - starts, np.flatnonzero(fits)
    first, last, ends = first[fits], last[fits], ends[fits]

    object_ends = spaces[last]
    if with_graphs:
        before = spaces[last - 1]
        named = (last - first > 2) & _starts_resource(text[before + 1]) & (text[ends - 3] != _QUOTE)
        object_ends = np.where(named, before, object_ends)
    text[spaces[first]] = text[spaces[first + 1]] = text[object_ends] = _NEWLINE
    tokens = str((text if fits.all() else text[fits.repeat(lengths)]).data, "utf-8").split("\n")
    graphs = [tail[:-2] for tail in tokens[3::4]] if (object_ends != ends - 2).any() else []
    return len(fits), Lines(numbers, tokens[:-1:4], graphs, tokens[1::4], tokens[2::4])


def _starts_resource(characters: np.ndarray) -> Flags:
    starts: Flags = (characters == _ANGLE) | (characters == _UNDERSCORE)
    return starts


class Texts(NamedTuple):
    """A group of terms with the same kind and tag, and no numeric or time value."""

    kind: Kind
    tag: str | None
    lexes: list[str]
    tokens: list[str]


def read_tokens(tokens: list[str], blank_prefix: str) -> tuple[list[Texts], dict[str, Term]]:
    """Parse distinct tokens: groups of simple terms, and typed literals by token.

    Tokens that are not plain are left out.
    """
    text = "\n".join(tokens)
    iris = _valid_iris(_IRIS.findall(text), may_be_own=OBDB in text)
    groups = [Texts(Kind.IRI, None, iris, _as_tokens("<{}>", iris, tokens))]
    if "_:" in text and (labels := _BLANKS.findall(text)):
        lexes = [blank_prefix + label for label in labels]
        groups.append(Texts(Kind.BLANK, None, lexes, _as_tokens("_:{}", labels, tokens)))
    by_suffix: dict[str, list[str]] = {}
    for lex, suffix in _LITERALS.findall(text) if len(iris) < len(tokens) else ():
        by_suffix.setdefault(suffix, []).append(lex)
    others: dict[str, Term] = {}
    for suffix, lexes in by_suffix.items():
        if not _is_canonical(suffix):
            continue
        if suffix.startswith("^^"):
            others |= {f'"{lex}"{suffix}': literal(lex, suffix[3:-1]) for lex in lexes}
        else:
            kind = Kind.LANG_STRING if suffix else Kind.STRING
            own = _as_tokens(f'"{{}}"{suffix}', lexes, tokens)
            groups.append(Texts(kind, suffix[1:] or None, lexes, own))
    return [group for group in groups if group.lexes], others


def _as_tokens(form: str, texts: list[str], tokens: list[str]) -> list[str]:
    return tokens if len(texts) == len(tokens) else list(map(form.format, texts))


def _valid_iris(texts: list[str], *, may_be_own: bool) -> list[str]:
    """The valid IRIs. obdb's own are left to the general path, which explains their mistakes."""
    if not may_be_own:
        with suppress(ValueError):
            deque(map(ox.NamedNode, texts), maxlen=0)
            return texts
    valid = []
    for text in texts:
        with suppress(ValueError):
            if not text.startswith(OBDB) or text in DATA_PROPERTIES:
                valid.append(ox.NamedNode(text).value)
    return valid


@lru_cache(maxsize=1000)
def _is_canonical(suffix: str) -> bool:
    """Whether a literal's language tag or datatype is written as a serializer would write it."""
    token = f'""{suffix}'
    try:
        quads = list(ox.parse(f"<urn:s> <urn:p> {token} .", ox.RdfFormat.N_TRIPLES))
    except SyntaxError:
        return False
    return [str(quad.object) for quad in quads] == [token]

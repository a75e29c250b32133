"""The directive `VERSION "1.2"` of N-Triples and N-Quads, which pyoxigraph reads only in Turtle."""

import re
from collections.abc import Iterable, Iterator

_KEYWORD = b"VERSION"
_DIRECTIVE = re.compile(rb'\nVERSION[ \t]*"[^"\r\n]{0,100}"(?=[ \t]*(?:[#\r\n]|\Z))')
_LONGEST_LINE = 1000


def without_versions(text: bytes) -> bytes:
    """The text must start a line. Line ends stay, so that errors keep their places."""
    return _blanked(b"\n" + text)[1:] if text.startswith(_KEYWORD) else _blanked(text)


def _blanked(text: bytes) -> bytes:
    return _DIRECTIVE.sub(b"\n", text) if _KEYWORD in text else text


def skipping_versions(chunks: Iterable[bytes]) -> Iterator[bytes]:
    held, starts_line = b"", True
    for chunk in filter(None, chunks):
        text, held = held + chunk, b""
        last = text.rfind(b"\n") + 1
        is_short_line = (last or starts_line) and len(text) - last < _LONGEST_LINE
        if is_short_line and _KEYWORD.startswith(text[last : last + len(_KEYWORD)]):
            text, held = text[:last], text[last:]  # a directive may go on in the next chunk
        if text:
            if kept := without_versions(text) if starts_line else _blanked(text):
                yield kept
            starts_line = text.endswith(b"\n")
    if rest := without_versions(held):
        yield rest

"""The text of a query or an update, from the command line, a file or standard input."""

import codecs
import os
import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from obdb.schema.errors import ParseError, Place, UsageError


@dataclass(frozen=True)
class SparqlText:
    text: str
    name: str | None = None
    base: str | None = None

    def prefixes(self, stored: Mapping[str, str]) -> dict[str, str]:
        """The database's own, and those standard ones that the text may use.

        Turtle is written with all of a query's prefixes, so the unused are left out.
        """
        from obdb.rewriter.parser.prefixes import STANDARD_PREFIXES

        used = {name: iri for name, iri in STANDARD_PREFIXES.items() if f"{name}:" in self.text}
        return {**used, **stored}


def read_sparql(text: str | None, file: Path | None, encoding: str | None = None) -> SparqlText:
    if (text is None) == (file is None):
        raise UsageError("give the SPARQL either as an argument or with -f FILE")
    if text == "-" or file == Path("-"):
        return SparqlText(_decode(sys.stdin.buffer.read(), "<stdin>", encoding), "<stdin>")
    if file is not None:
        try:
            data = file.read_bytes()
        except OSError as error:
            raise ParseError(f"cannot read {file}: {error.strerror}") from error
        return SparqlText(_decode(data, str(file), encoding), str(file), file.absolute().as_uri())
    assert text is not None
    if os.path.isfile(text):
        raise UsageError(f"{text} is a file, not SPARQL", hint=f"To run it, write: -f {text}")
    if re.fullmatch(r"[^\s{<]+\.(rq|ru|sparql)", text):
        raise UsageError(
            f"{text} is not SPARQL, and there is no such file", hint="To run a file, write -f FILE."
        )
    return SparqlText(_decode(text.encode(errors="surrogateescape"), None))


def _decode(data: bytes, name: str | None, stated: str | None = None) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif stated and not data.startswith(codecs.BOM_UTF8):
        from obdb.formats.readers.decoding import known_encoding

        encoding = known_encoding(stated)
    elif b"\0" in data[:2]:  # SPARQL starts with an ASCII character
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    else:
        encoding, data = "utf-8", data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        lines = data[: error.start].decode(encoding, errors="replace").split("\n")
        raise ParseError(
            f"the text is not valid {encoding.upper()}",
            place=Place(name, len(lines), len(lines[-1]) + 1),
            hint="Name its encoding, as in --encoding windows-1252, or save it as UTF-8.",
        ) from error

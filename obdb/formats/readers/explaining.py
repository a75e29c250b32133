"""Turning the parsers' complaints into errors that give the cause and the fix."""

import re

from pyoxigraph import RdfFormat

from obdb.formats.readers.detection import LINE_FORMATS
from obdb.formats.readers.document import Document
from obdb.schema.errors import Error, ParseError, Place
from obdb.schema.limits import LITERAL_BYTES

LENIENT_HINT = "Correct it, or pass --lenient to load it as it is."
BASE_HINT = "Write the IRI in full, or pass --base with the IRI that it is relative to."
LONGEST_CAUSE = 300

_POSITION = re.compile(r"^Parser error (at|between) line [^:]*: ")
_BAD_NAME = re.compile(
    r"Invalid IRI|Invalid character|error while parsing (IRI|language)|builds IRI"
    r"|subtag|langtag|primary language|extlang"
)
_HINTS = {
    r"prefix \S* ?has not been declared": "Declare it above, as in: PREFIX name: <IRI>",
    r"Line jumps": 'Close the string, or put text of several lines between """ and """.',
    r"Unexpected end": "Look for a missing final dot or closing quote. The file may be cut off.",
    r"Quads must be followed by a dot": "End it with a dot, or pass --format nquads.",
    r"escape": r"Write a backslash as \\.",
}


def explain(error: SyntaxError | MemoryError, document: Document, place: Place) -> Error:
    if isinstance(error, MemoryError):
        if "buffer maximal size" not in str(error):
            raise error
        limit = 8 if document.format == RdfFormat.JSON_LD else 16
        hint = "Look for a missing closing quote. If the text is that long, split it."
        if LITERAL_BYTES.value <= limit * 2**20:
            return LITERAL_BYTES.refusal("a literal or an IRI", place=place, hint=hint)
        return ParseError(
            f"a literal or an IRI is too long: the limit in {document.format.name} is {limit} MB",
            place=place,
            hint=hint,
        )
    message = _POSITION.sub("", error.msg)
    if "LoadDocumentCallback" in message:
        return ParseError(
            "the @context refers to another document, and nothing is fetched while loading",
            place=place,
            hint="Download that context, and put its content in the place of its address.",
        )
    return ParseError(shortened(message), place=place, hint=_hint(message, document))


def shortened(text: str, longest: int = LONGEST_CAUSE) -> str:
    """The text on one line, without characters that a terminal would act on."""
    if len(text) > longest:
        text = f"{text[: longest // 2]} ... {text[-longest // 2 :]}"
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def _hint(message: str, document: Document) -> str:
    if "No scheme found" in message:
        if document.format in LINE_FORMATS:
            return f"{document.format.name} has no relative IRIs. For Turtle, pass --format turtle."
        if document.base is None:
            return BASE_HINT
    if not document.lenient and (_BAD_NAME.search(message) or "No scheme found" in message):
        return LENIENT_HINT
    for pattern, hint in _HINTS.items():
        if re.search(pattern, message):
            return hint
    assumed = "Turtle or TriG" if document.format == RdfFormat.TRIG else document.format.name
    skip = ", or pass --lenient to skip such lines" if document.format in LINE_FORMATS else ""
    return f"Correct the file{skip}. If it is not {assumed}, name its format with --format."

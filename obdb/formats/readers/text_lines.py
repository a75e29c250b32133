"""The lines of a text, within the limit on their length."""

from collections.abc import Iterable, Iterator

from obdb.schema.errors import Place
from obdb.schema.limits import LITERAL_BYTES


def numbered_lines(chunks: Iterable[bytes], name: str) -> Iterator[tuple[int, str]]:
    """Each line of UTF-8 with its number, and without its line end."""
    longest = 2 * max(LITERAL_BYTES.value, LITERAL_BYTES.default)
    number, held = 1, bytearray()
    for chunk in chunks:
        if (end := chunk.rfind(b"\n")) >= 0:
            lines = (held + chunk[:end]).decode().split("\n")
            yield from enumerate([line.rstrip("\r") for line in lines], number)
            number, held = number + len(lines), bytearray()
        held += chunk[end + 1 :]
        if len(held) > longest:
            raise LITERAL_BYTES.refusal("this line", place=Place(name, number))
    if held:
        yield number, held.decode().rstrip("\r")

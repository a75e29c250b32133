"""The XML parts of a workbook's zip archive, read within the limits on files."""

import zipfile
from collections.abc import Callable, Iterator

from obdb.formats.readers.decoding import as_utf8
from obdb.formats.readers.inflation import check_archive, small_reads
from obdb.formats.readers.unpacking import CHUNK_SIZE
from obdb.formats.readers.xml_parser import XmlParser, split_name
from obdb.schema.errors import Place
from obdb.schema.limits import LITERAL_BYTES

Start = Callable[[str, dict[str, str]], None]
Report = Callable[[int, int | None], None]  # gets the bytes read, and their total


class LocalNames(dict[str, str]):
    """The local part of each name that the parser gives, whatever its namespace and prefix."""

    def __missing__(self, name: str) -> str:
        if len(self) > 10_000:
            self.clear()
        return self.setdefault(name, split_name(name)[1])


class Parts:
    def __init__(self, archive: zipfile.ZipFile, name: str, report: Report) -> None:
        self.name = name
        self._archive = archive
        self._report = report
        self._members = {each.replace("\\", "/").lower(): each for each in archive.namelist()}
        check_archive(archive, archive.namelist(), name)

    def __contains__(self, part: str) -> bool:
        return part.lower() in self._members

    def chunks(self, part: str) -> Iterator[bytes]:
        entry = self._archive.getinfo(self._members[part.lower()])
        with self._archive.open(entry) as member:
            if entry.compress_type in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
                yield from small_reads(member)
            while chunk := member.read(CHUNK_SIZE):
                yield chunk

    def parse(
        self,
        part: str,
        start: Start,
        end: Callable[[str], None] | None = None,
        text: list[str] | None = None,
    ) -> Iterator[None]:
        """Yields after each piece. Character data is appended to `text`, which `start` clears."""
        name = f"{self.name}/{part}"

        def root(tag: str, attributes: dict[str, str]) -> None:
            parser.events.StartElementHandler = start
            start(tag, attributes)

        def reported() -> Iterator[bytes]:
            done, size = 0, self._archive.getinfo(self._members[part.lower()]).file_size
            for chunk in self.chunks(part):
                self._report(done := done + len(chunk), size)
                yield chunk

        parser = XmlParser(name, root)
        parser.events.EndElementHandler = end
        parser.events.CharacterDataHandler = None if text is None else text.append
        longest = LITERAL_BYTES.value
        for _ in parser.parse(as_utf8(reported(), name, was_text=False)):
            if text and sum(map(len, text)) > longest:
                raise LITERAL_BYTES.refusal("a cell", place=Place(self.name))
            yield

    def elements(self, part: str, *wanted: str) -> list[tuple[str, dict[str, str]]]:
        """The elements with these local names, each with its attributes by their local names."""
        found, local = [], LocalNames()

        def start(tag: str, attributes: dict[str, str]) -> None:
            if local[tag] in wanted:
                found.append((local[tag], {local[key]: attributes[key] for key in attributes}))

        for _ in self.parse(part, start):
            pass
        return found

"""Opening a file or stream, and undoing any compression that its first bytes show."""

import bz2
import gzip
import io
import lzma
import os
import re
import stat
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path
from typing import IO, Any
from urllib.parse import quote

from obdb.disk import is_lack_of_room
from obdb.formats.readers.inflation import check_archive, check_inflation, small_reads
from obdb.formats.readers.sources import Source, ZipMember, rdf_members, source_name
from obdb.formats.readers.table_kinds import import_hint
from obdb.schema.errors import ParseError, Place, UsageError

CHUNK_SIZE = 2**18
_MOST_LAYERS = 4
_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY|\x17rE)": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
_ZIP = re.compile(rb"PK(\x03\x04|\x05\x06)")
OLE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"  # the container of xls, and of any encrypted workbook
_WORKBOOK_PARTS = ({"xl/workbook.xml"}, {"xl/workbook.bin"}, {"mimetype", "content.xml"})
_OTHER_ARCHIVES = {
    rb"\x28\xb5\x2f\xfd": "zstd",
    rb"7z\xbc\xaf": "7z",
    rb"Rar!\x1a": "rar",
    rb"(?s).{257}ustar(\x0000|  \0)": "tar",
}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


class ChunkReader(io.RawIOBase):
    """Chunks of bytes as a file."""

    def __init__(self, chunks: Iterable[bytes]) -> None:
        self._chunks = filter(None, chunks)
        self._rest = memoryview(b"")
        self._position = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._rest:
            self._rest = memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(self._rest))
        buffer[:size], self._rest = self._rest[:size], self._rest[size:]
        self._position += size
        return size

    def tell(self) -> int:
        return self._position


class Unpacked:
    """An opened source, as decompressed chunks. It never closes a stream that it was given."""

    def __init__(self, source: Source, opened: ExitStack) -> None:
        self.name = self.inner_name = source_name(source)
        self.uri: str | None = None
        self.size: int | None = None  # as stored, which is what progress is counted in
        self.position = 0
        self.was_text = False
        self.workbook: IO[bytes] | None = None  # a spreadsheet's file; it then has no chunks
        self._opened = opened
        self._stored = 0  # bytes read of the outermost layer
        with self._explaining_failures():
            chunks = self._outermost(self._counted(self._open(source)), source)
            self.chunks = self._guarded(self._without_compression(chunks))

    def _open(self, source: Source) -> IO[Any]:
        if isinstance(source, ZipMember):
            archive = self._opened.enter_context(zipfile.ZipFile(source.archive))
            self.uri = f"{_file_uri(source.archive)}/{quote(source.name)}"
            return self._open_member(archive, source.name)
        if isinstance(source, str | os.PathLike):
            file = self._opened.enter_context(open(source, "rb"))  # noqa: SIM115
            self.uri = _file_uri(source)
            self.size = _remaining_size(file)
            return file
        if not hasattr(source, "read"):
            raise UsageError(
                f"cannot read RDF from a value of type {type(source).__name__}",
                hint="Give a path, an rdflib graph, or a stream such as io.BytesIO(data).",
            )
        stream: Any = source
        self.size = _remaining_size(stream)
        return stream  # type: ignore[no-any-return]

    def _open_member(self, archive: zipfile.ZipFile, name: str) -> IO[bytes]:
        check_archive(archive, [name], self.name)
        try:
            member = self._opened.enter_context(archive.open(name))
        except RuntimeError as error:  # a password, or a rare method of compression
            raise self._error(
                f"cannot open {name} in the archive: {error}", "Unpack it first."
            ) from None
        self.inner_name, self.size, self.position = name, archive.getinfo(name).file_size, 0
        if archive.getinfo(name).compress_type in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
            return io.BufferedReader(ChunkReader(small_reads(member)))
        return member

    def _outermost(self, chunks: Iterator[bytes], source: Source) -> Iterator[bytes]:
        for chunk in chunks:
            self._stored += len(chunk)
            if isinstance(source, ZipMember):
                self._stored = min(self._stored, os.path.getsize(source.archive))
            yield chunk

    def _inflated(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        size = 0
        for chunk in chunks:
            size += len(chunk)
            check_inflation(size, self._stored, self.name)
            yield chunk

    def _counted(self, stream: IO[Any]) -> Iterator[bytes]:
        for chunk in self._chunks_of(stream):
            self.position += len(chunk)
            yield chunk

    def _chunks_of(self, stream: IO[Any]) -> Iterator[bytes]:
        """Chunks of full size, also from a pipe, so that the first shows what the source is."""
        pending = bytearray()
        while piece := stream.read(CHUNK_SIZE):
            if isinstance(piece, str):
                self.was_text = True
                piece = piece.encode(errors="surrogatepass")
            pending += piece
            if len(pending) >= CHUNK_SIZE:
                yield bytes(pending)
                pending.clear()
        if pending:
            yield bytes(pending)

    def _without_compression(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        for _ in range(_MOST_LAYERS):
            head = next(chunks, b"")
            chunks = chain([head], chunks)
            for magic, kind in _OTHER_ARCHIVES.items():
                if re.match(magic, head):
                    raise self._error(
                        f"this is a {kind} archive",
                        "Unpack it first; gz, bz2, xz and zip need not be.",
                    )
            openers = [opener for magic, opener in _DECOMPRESSORS.items() if re.match(magic, head)]
            if openers:
                stream = openers[0](io.BufferedReader(ChunkReader(chunks)))
                chunks = self._chunks_of(self._opened.enter_context(stream))
            elif _ZIP.match(head) or head.startswith(OLE):
                # An archive's table of contents is at its end, and a stream cannot go back.
                copy = self._opened.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
                copy.writelines(chunks)
                archive = _ZIP.match(head) and self._opened.enter_context(zipfile.ZipFile(copy))
                if not archive or any(each <= {*archive.namelist()} for each in _WORKBOOK_PARTS):
                    self.workbook = copy
                    return iter(())
                chunks = self._counted(self._only_member(archive))
            else:
                return chunks
            chunks = self._inflated(chunks)
        raise self._error("the file is compressed many times over", "Unpack it first.")

    def _only_member(self, archive: zipfile.ZipFile) -> IO[bytes]:
        members = rdf_members(archive)
        if len(members) != 1:
            raise self._error(
                f"the archive has {len(members) or 'no'} RDF files",
                "Load it by its path, or unpack it and name the files."
                if members
                else "Unpack it and name the files to load.",
            )
        return self._open_member(archive, members[0])

    def _guarded(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        if self.workbook:
            raise self._error("this is a spreadsheet, not RDF", import_hint(self.name))
        with self._explaining_failures():
            yield from chunks

    @contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        try:
            yield
        except FileNotFoundError:
            raise self._missing_file() from None
        except IsADirectoryError:
            raise self._error("this is a folder", "Name the files in it.") from None
        except UnicodeError as error:
            raise self._error(
                f"the stream's text cannot be decoded: {error}", "Open the file in binary mode."
            ) from None
        except (OSError, *_DAMAGE) as error:
            if isinstance(error, OSError) and is_lack_of_room(error):
                raise
            if reason := getattr(error, "strerror", None):
                raise self._error(
                    f"cannot be read: {reason}", "Check the path and its permissions."
                ) from None
            problem = "is cut off" if isinstance(error, EOFError) else f"is damaged ({error})"
            raise self._error(
                f"the compressed file {problem}", "Download or copy it again."
            ) from None

    def _missing_file(self) -> ParseError:
        if re.match(r"(https?|ftp):/", self.name):
            return self._error("this is a URL, not a file", "Download it, and load the file.")
        where = "" if os.path.isabs(self.name) else f" It starts from {os.getcwd()}."
        return self._error("there is no such file", f"Check the path.{where}")

    def _error(self, cause: str, hint: str) -> ParseError:
        return ParseError(cause, place=Place(self.name), hint=hint)


def _file_uri(path: str | os.PathLike[str]) -> str:
    return Path(os.path.abspath(path)).as_uri()


def _remaining_size(stream: object) -> int | None:
    if isinstance(stream, io.BytesIO):
        return stream.getbuffer().nbytes - stream.tell()
    # Other streams may pass on the descriptor of a compressed file beneath them.
    if isinstance(stream, io.BufferedReader) and isinstance(stream.raw, io.FileIO):
        status = os.fstat(stream.fileno())
        if stat.S_ISREG(status.st_mode):
            return status.st_size - stream.tell()
    return None

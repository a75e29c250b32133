"""What can be read: files, the files in folders and zip archives, streams, and rdflib graphs."""

import os
import sys
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, TYPE_CHECKING, TypeAlias, TypeGuard

from obdb.formats.readers.detection import ending_of, format_of_ending, syntax_of_ending
from obdb.formats.readers.inflation import check_archive
from obdb.schema.errors import ParseError, Place

if TYPE_CHECKING:
    import rdflib

# Most files with these endings are not RDF, so they are read only when named.
_GENERAL_ENDINGS = (".json", ".xml")


@dataclass(frozen=True)
class ZipMember:
    """One of several files in an archive. Each is a source, with blank nodes of its own."""

    archive: Path
    name: str


Source: TypeAlias = "str | os.PathLike[str] | ZipMember | IO[bytes] | IO[str] | rdflib.Graph"


def is_graph(source: object) -> "TypeGuard[rdflib.Graph]":
    # rdflib is slow to import, and a caller that has a graph has imported it already.
    module = sys.modules.get("rdflib")
    return module is not None and isinstance(source, module.Graph)


def source_name(source: Source) -> str:
    """What messages call the source."""
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    if isinstance(source, ZipMember):
        return f"{source.archive}/{source.name}"
    if is_graph(source):
        return "the rdflib graph"
    name = getattr(source, "name", None)
    if name in ("<stdin>", 0):
        return "standard input"
    return name if name and isinstance(name, str) else "the stream"


def expand_sources(sources: Iterable[Source]) -> list[Source]:
    """Replace each folder, and each archive of several files, by the RDF files in it."""
    expanded: list[Source] = []
    for source in sources:
        if not isinstance(source, str | os.PathLike):
            expanded.append(source)
        elif os.path.isdir(source):
            expanded += _folder_contents(Path(source))
        else:
            members = _archive_contents(Path(source))
            expanded += members if len(members) > 1 else [source]
    return expanded


def rdf_members(archive: zipfile.ZipFile) -> list[str]:
    """The RDF files of an archive by their endings; if there are none, its only file."""
    names = [
        name
        for name in archive.namelist()
        if not name.endswith("/") and not any(map(_is_hidden, PurePosixPath(name).parts))
    ]
    return sorted(filter(_has_rdf_ending, names)) or (names if len(names) == 1 else [])


def _folder_contents(folder: Path) -> list[Source]:
    def refuse(error: OSError) -> None:
        cause = f"cannot read the folder: {error.strerror}"
        raise ParseError(cause, place=Place(error.filename), hint="Check its permissions.")

    found: list[Source] = []
    for parent, folders, files in os.walk(folder, onerror=refuse):
        folders[:] = sorted(name for name in folders if not _is_hidden(name))
        for name in sorted(name for name in files if not _is_hidden(name)):
            path = Path(parent, name)
            if _has_rdf_ending(name):
                found += expand_sources([path])
            elif path.suffix.lower() == ".zip":
                found += (item for item in _archive_contents(path) if _has_rdf_ending(item.name))
    if not found:
        raise ParseError(
            "the folder has no RDF files",
            place=Place(str(folder)),
            hint="Files are picked by endings such as .ttl, .nt, .nq, .trig, .rdf, .owl, "
            ".jsonld, .obo and .geojson. Name other files one by one.",
        )
    return found


def _archive_contents(path: Path) -> list[ZipMember]:
    try:
        if not path.is_file():  # looking into a pipe would eat its data
            return []
        with zipfile.ZipFile(path) as archive:
            members = rdf_members(archive)
            check_archive(archive, members, str(path))
            return [ZipMember(path, name) for name in members]
    except (OSError, zipfile.BadZipFile):
        return []  # reading it will say what is wrong, if anything is


def _has_rdf_ending(name: str) -> bool:
    is_known = format_of_ending(name) or syntax_of_ending(name)
    return is_known is not None and ending_of(name) not in _GENERAL_ENDINGS


def _is_hidden(name: str) -> bool:
    return name.startswith(".") or name == "__MACOSX"

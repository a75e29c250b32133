"""The XML catalog in which Protégé and ROBOT record the local copy of each imported ontology."""

import os
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urljoin, urlsplit
from urllib.request import url2pathname

from obdb.formats.readers.decoding import as_utf8
from obdb.formats.readers.unpacking import Unpacked
from obdb.formats.readers.xml_parser import XML, XmlParser, split_name
from obdb.schema.limits import DATA_NESTING, PREFIX_BYTES

CATALOG_NAME = "catalog-v001.xml"


class ImportCatalog:
    """The `uri` and `rewriteURI` entries of a catalog, which may be in groups with an xml:base."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._exact: dict[str, str] = {}
        self._rewrites: dict[str, str] = {}
        self._bases = [Path(os.path.abspath(path)).as_uri()]
        self._parser = XmlParser(str(path), self._root)
        with ExitStack() as opened:
            chunks = as_utf8(Unpacked(path, opened).chunks, str(path), was_text=False)
            for _ in self._parser.parse(chunks):
                pass

    def address_of(self, iri: str) -> str | None:
        if iri in self._exact:
            return self._exact[iri]
        if start := max(filter(iri.startswith, self._rewrites), key=len, default=None):
            return self._rewrites[start] + iri.removeprefix(start)
        return None

    def _root(self, name: str, attributes: dict[str, str]) -> None:
        if split_name(name)[1] != "catalog":
            self._parser.refuse("this is not an XML catalog", "Correct or remove the file.")
        self._parser.events.StartElementHandler = self._start
        self._parser.events.EndElementHandler = lambda _: self._bases.pop()
        self._start(name, attributes)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        place = self._parser.place()
        DATA_NESTING.check(len(self._bases), "the nesting of elements", place=place)
        base = self._bases[-1]
        for key, value in attributes.items():
            if split_name(key)[:2] == (XML, "base"):
                base = self._resolved(value, base)
                PREFIX_BYTES.check(len(base), "this xml:base", place=place)
        self._bases.append(base)
        match split_name(name)[1], attributes:
            case "uri", {"name": iri, "uri": address}:
                self._exact.setdefault(iri.strip(), self._resolved(address, base))
            case "rewriteURI", {"uriStartString": start, "rewritePrefix": address}:
                self._rewrites.setdefault(start.strip(), self._resolved(address, base))

    def _resolved(self, address: str, base: str) -> str:
        try:
            return urljoin(base, address.strip().replace("\\", "/"))
        except ValueError as error:
            self._parser.refuse(f"an address is malformed: {error}", "Correct it.")


def local_path(address: str) -> Path | None:
    """The path of a file: address on this machine, or None for any other address."""
    if not address.startswith("file:") or "[" in address.partition("//")[2].partition("/")[0]:
        return None
    parts = urlsplit(address)
    is_local = parts.netloc in ("", "localhost") and not parts.path.startswith("//")
    return Path(url2pathname(parts.path)) if is_local else None

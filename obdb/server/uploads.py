"""The RDF documents in the body of a Graph Store request."""

import io
import tempfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from email.parser import BytesParser
from functools import partial
from typing import BinaryIO, NamedTuple

from pyoxigraph import DefaultGraph
from starlette.exceptions import HTTPException
from starlette.requests import Request

from obdb.disk import needing_room
from obdb.formats.readers import read_quads
from obdb.formats.readers.detection import syntax_of_ending
from obdb.formats.readers.gzipped import GZIP_CODINGS, gunzipped
from obdb.formats.writers.registry import format_of_file
from obdb.schema.errors import ParseError
from obdb.schema.limits import REQUEST_BYTES, UPLOAD_BYTES
from obdb.server.admission import Admission, in_thread
from obdb.server.negotiation import DATASET_TYPES, GRAPH_TYPES
from obdb.server.requests import (
    body_parts,
    content_coding_of,
    media_type_of,
    read_body,
    require_utf8,
)

_ONTOLOGY_TYPES = {
    "text/obo": "obo",
    "text/owl-functional": "ofn",
    "application/owl+xml": "rdfxml",  # clients send both under it, and the reader tells them apart
}
_TYPES = GRAPH_TYPES | DATASET_TYPES | _ONTOLOGY_TYPES
_DATASET_FORMATS = ("trig", "nq")
_BODY = "the request's body"


class Document(NamedTuple):
    stream: BinaryIO
    format: str

    @property
    def is_dataset(self) -> bool:
        return self.format in _DATASET_FORMATS

    def rewound(self) -> BinaryIO:
        """The stream from its start. A check, or a write that is retried, may have read it."""
        self.stream.seek(0)
        return self.stream


@asynccontextmanager
async def uploaded_documents(
    admission: Admission, request: Request
) -> AsyncIterator[list[Document]]:
    """All of the body is received first, so that a slow client keeps no other writer waiting."""
    media_type, is_gzipped = media_type_of(request), content_coding_of(request, GZIP_CODINGS)
    with needing_room(), tempfile.TemporaryFile() as spool:
        if media_type == "multipart/form-data":
            body = await read_body(admission, request)
            if is_gzipped:
                pieces = gunzipped(io.BytesIO(body), REQUEST_BYTES, _BODY)
                body = await in_thread(lambda: b"".join(pieces))
            UPLOAD_BYTES.check(len(body), _BODY)
            documents = await in_thread(partial(_parts, request.headers["content-type"], body))
        else:
            # The protocol says to try RDF/XML when there is no media type.
            format = _format_of(media_type or "application/rdf+xml")
            require_utf8(request)
            with admission.receiving():
                async for part in body_parts(request, UPLOAD_BYTES):
                    await in_thread(partial(spool.write, part))
                size = spool.tell()
                if is_gzipped:  # measured only; the loader unpacks it again, to save disk
                    pieces = gunzipped(spool, UPLOAD_BYTES, _BODY)
                    size = await in_thread(lambda: sum(map(len, pieces)))
            documents = [Document(spool, format)] if size else []
        yield documents


def has_dataset_type(request: Request) -> bool:
    return _TYPES.get(media_type_of(request)) in _DATASET_FORMATS


def _format_of(media_type: str) -> str:
    if media_type not in _TYPES:
        raise HTTPException(
            415, f"RDF cannot be read from {media_type}. Use one of: {', '.join(_TYPES)}."
        )
    return _TYPES[media_type]


def _parts(content_type: str, body: bytes) -> list[Document]:
    head = f"Content-Type: {content_type}\r\n\r\n".encode("latin-1")
    message = BytesParser().parsebytes(head + body)
    if message.defects or not message.is_multipart():
        raise ParseError("the multipart body is malformed, or cut short")
    documents = []
    for part in message.walk():
        content = part.get_payload(decode=True)
        if not isinstance(content, bytes) or not content:
            continue
        media_type, name = part.get_content_type(), part.get_filename("")
        syntax = syntax_of_ending(name)
        format = syntax.names[0] if syntax else format_of_file(name)
        # Browsers and curl give most RDF files one of these types, which say nothing.
        is_vague = media_type in ("application/octet-stream", "text/plain")
        if not (format and (is_vague or (syntax and media_type not in _TYPES))):
            format = _format_of(media_type)
        documents.append(Document(io.BytesIO(content), format))
    return documents


def refuse_named_graphs(document: Document, base: str) -> None:
    """JSON-LD can name graphs of its own, and a request may change only the one it is sent to."""
    if document.format != "jsonld":
        return
    for quads in read_quads(document.rewound(), format="jsonld", base=base):
        if any(quad.graph_name != DefaultGraph() for quad in quads):
            raise ParseError(
                "the document has named graphs",
                hint="Send each graph by itself, or all as TriG or N-Quads to plain /store.",
            )

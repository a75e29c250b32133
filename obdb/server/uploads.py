"""The RDF documents in the body of a Graph Store request."""

import io
import tempfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from email.parser import BytesParser
from typing import BinaryIO, NamedTuple

import pyoxigraph
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request

from obdb.results.formats import format_of_file
from obdb.schema.errors import ParseError
from obdb.server.negotiation import GRAPH_TYPES
from obdb.server.requests import media_type_of, read_body, require_utf8


class Document(NamedTuple):
    stream: BinaryIO
    format: str


@asynccontextmanager
async def uploaded_documents(request: Request, base: str) -> AsyncIterator[list[Document]]:
    """All of the body is received first, so that a slow client keeps no other writer waiting."""
    media_type = media_type_of(request)
    with tempfile.TemporaryFile() as spool:
        if media_type == "multipart/form-data":
            body = await read_body(request)
            documents = await run_in_threadpool(_parts, request.headers["content-type"], body)
        else:
            # The protocol says to try RDF/XML when there is no media type.
            format = _format_of(media_type or "application/rdf+xml")
            require_utf8(request)
            async for chunk in request.stream():
                await run_in_threadpool(spool.write, chunk)
            documents = [Document(spool, format)] if spool.tell() else []
            spool.seek(0)
        for document in documents:
            if document.format == "jsonld":
                await run_in_threadpool(_refuse_named_graphs, document.stream, base)
        yield documents


def _format_of(media_type: str) -> str:
    if media_type not in GRAPH_TYPES:
        raise HTTPException(
            415, f"A graph cannot be read from {media_type}. Use one of: {', '.join(GRAPH_TYPES)}."
        )
    return GRAPH_TYPES[media_type]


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
        media_type, format = part.get_content_type(), format_of_file(part.get_filename(""))
        # Browsers and curl give most RDF files one of these types, which say nothing.
        is_vague = media_type in ("application/octet-stream", "text/plain")
        if not (is_vague and format and format in GRAPH_TYPES.values()):
            format = _format_of(media_type)
        documents.append(Document(io.BytesIO(content), format))
    return documents


def _refuse_named_graphs(stream: BinaryIO, base: str) -> None:
    """JSON-LD can name graphs of its own, and a request may change only the one it is sent to."""
    try:
        quads = pyoxigraph.parse(stream, pyoxigraph.RdfFormat.JSON_LD, base_iri=base)
        if any(quad.graph_name != pyoxigraph.DefaultGraph() for quad in quads):
            raise ParseError("the document has named graphs", hint="Send each graph by itself.")
    except SyntaxError as error:
        raise ParseError(f"the JSON-LD is malformed: {error.msg}") from error
    stream.seek(0)

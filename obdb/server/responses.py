"""Responses: a query's result, streamed as it is read, and the report of a write."""

import asyncio
import logging
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.types import Receive, Scope, Send

from obdb.postgres.failures import UnavailableError
from obdb.results import Result
from obdb.results.dataset import DatasetResult
from obdb.schema.errors import Error
from obdb.server.admission import POSITION_HEADER, Admission, AdmittedRequest, in_thread
from obdb.server.negotiation import (
    DATASET_TYPES,
    FEATURE_TYPES,
    GRAPH_TYPES,
    SOLUTION_TYPES,
    WORKBOOK_TYPES,
    negotiate,
)
from obdb.server.requests import STALLED_CLIENT_SECONDS

log = logging.getLogger("obdb.server")

WARNING_HEADER = "Obdb-Warning"
MOST_WARNINGS = 10
LONGEST_WARNING = 300
FIRST_BLOCK_BYTES = 64 * 1024
BLOCK_BYTES = 256 * 1024
_GRACE_SECONDS = 2  # past the deadline, for the client to read the error

# Ends a result that failed midway. Its quotation is left open, so every format's parser fails.
FAILURE_MARK = '\n"ERROR: this result is incomplete. {}'


class Representation(NamedTuple):
    content_type: str
    format: str


@lru_cache(maxsize=64)
def representation_of(form: str, accept: str) -> Representation:
    """The best format that an Accept header allows. `form` is SELECT etc., or "dataset"."""
    usual = SOLUTION_TYPES if form in ("SELECT", "ASK") else GRAPH_TYPES
    offers = DATASET_TYPES if form == "dataset" else usual | WORKBOOK_TYPES
    offers = offers | FEATURE_TYPES if form == "SELECT" else offers
    media_type = negotiate(accept, offers)
    charset = "; charset=utf-8" if media_type.startswith("text/") else ""
    return Representation(media_type + charset, offers[media_type])


def warning_headers(warnings: Sequence[str]) -> tuple[tuple[bytes, bytes], ...]:
    name = WARNING_HEADER.lower().encode()
    texts = (each[:LONGEST_WARNING].encode("unicode_escape") for each in warnings[:MOST_WARNINGS])
    return tuple((name, text.strip()) for text in texts)


def report_response(status: int, warnings: Sequence[str], **counts: int) -> Response:
    return JSONResponse({**counts, "warnings": list(warnings)}, status)


async def run_write(
    admission: Admission, request: Request, timeout: float | None, write: Callable[[], Response]
) -> Response:
    """Runs a write once admitted. Obdb-Position gives its LSN, for reads that must see it."""
    async with admission.admit(admission.writes, request, timeout) as admitted:
        response = await in_thread(write)
    response.headers[POSITION_HEADER] = str(admitted.position)
    return response


class ResultResponse(Response):
    """Runs a query and streams its result, which is closed however the request ends.

    Nothing is sent until the first block is ready, so most errors get their own status code.
    """

    def __init__(
        self, admission: Admission, timeout: float | None, run_query: Callable[[], Result]
    ) -> None:
        super().__init__()
        self._admission = admission
        self._timeout = timeout
        self._run_query = run_query
        self._result: Result | None = None
        self._chunks: Iterator[bytes] = iter(())
        self._ended = False  # a result that was read to its end has closed itself

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope, receive)
        accept = ",".join(request.headers.getlist("accept"))
        async with self._admission.admit(self._admission.reads, request, self._timeout) as admitted:
            try:
                headers, block = await in_thread(lambda: self._start(accept))
                await send({"type": "http.response.start", "status": 200, "headers": headers.raw})
                if self._ended or scope["method"] == "HEAD":
                    await send({"type": "http.response.body", "body": block})
                else:
                    await self._stream(scope, send, admitted, block)
            finally:
                if self._result is not None and not self._ended:
                    await in_thread(self._result.close)

    async def _stream(
        self, scope: Scope, send: Send, admitted: AdmittedRequest, block: bytes
    ) -> None:
        """A response that fails is left without its last chunk, and its connection is dropped."""
        is_complete = is_stalled = False
        try:
            while not self._ended:
                await _send_part(send, admitted, block)
                try:
                    admitted.check()
                    block = await in_thread(lambda: self._next_block(BLOCK_BYTES))
                except Exception as error:
                    if not admitted.client_left:
                        await _send_part(send, admitted, _failure_mark(admitted.explained(error)))
                    return
            await _send_part(send, admitted, block, is_last=True)
            is_complete = True
        except TimeoutError:
            log.warning("A client did not read its result in time, and was dropped.")
            is_stalled = True
        finally:
            # HTTP/1.0 has no chunks, so there an orderly close would say that all was sent.
            if is_stalled or (not is_complete and scope["http_version"] == "1.0"):
                scope["state"]["connection"].reset()

    def _start(self, accept: str, is_first_try: bool = True) -> tuple[MutableHeaders, bytes]:
        self._result = result = self._run_query()
        form = "dataset" if isinstance(result, DatasetResult) else result.form
        chosen = representation_of(form, accept)
        try:
            self._chunks = result.chunks(chosen.format)
            block = self._next_block(FIRST_BLOCK_BYTES)
        except UnavailableError:  # after its first rows, but before any was sent
            if not is_first_try:
                raise
            return self._start(accept, is_first_try=False)
        headers = MutableHeaders({"Content-Type": chosen.content_type, "Vary": "Accept"})
        if self._ended:
            headers["Content-Length"] = str(len(block))
        headers.raw.extend(warning_headers(result.warnings))
        return headers, block

    def _next_block(self, least: int) -> bytes:
        chunks, size = [], 0
        while size < least and (chunk := next(self._chunks, None)):
            chunks.append(chunk)
            size += len(chunk)
        self._ended = size < least
        return b"".join(chunks)


async def _send_part(
    send: Send, admitted: AdmittedRequest, block: bytes, *, is_last: bool = False
) -> None:
    seconds = min(STALLED_CLIENT_SECONDS, max(admitted.seconds_left, 0) + _GRACE_SECONDS)
    async with asyncio.timeout(seconds):
        await send({"type": "http.response.body", "body": block, "more_body": not is_last})


def _failure_mark(error: Exception) -> bytes:
    expected = isinstance(error, Error)
    log.error("A result failed midway: %s", error, exc_info=None if expected else error)
    cause = " ".join(str(error).replace('"', "'").split()) if expected else ""
    return FAILURE_MARK.format(cause).encode(errors="replace")

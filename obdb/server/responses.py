"""Sending a result as it is read."""

import asyncio
import logging
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import anyio
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.types import Receive, Scope, Send

from obdb.results import Result
from obdb.schema.errors import Error
from obdb.server.negotiation import GRAPH_TYPES, SOLUTION_TYPES, negotiate

log = logging.getLogger("obdb.server")
T = TypeVar("T")

WARNING_HEADER = "Obdb-Warning"
MOST_WARNINGS = 10
LONGEST_WARNING = 300
BLOCK_BYTES = 64 * 1024
STALLED_CLIENT_SECONDS = 300  # a client that stops reading is holding a database connection

# It leaves a quotation open, which no format's parser accepts. HTTP/1.0 has no other sign of it.
FAILURE_MARK = '\n"ERROR: this result is incomplete. {}'


def report_response(status: int, warnings: Sequence[str], **counts: int) -> Response:
    return JSONResponse({**counts, "warnings": list(warnings)}, status)


class ResultResponse(Response):
    """Runs a query and streams its result, which is closed however the exchange ends.

    Nothing is sent until the first block is ready, so most errors get their own status code.
    """

    def __init__(self, run_query: Callable[[], Result]) -> None:
        super().__init__()
        self._run_query = run_query
        self._result: Result | None = None
        self._chunks: Iterator[bytes] = iter(())
        self._client_left = False
        self._ended = False  # a result that was read to its end has closed itself

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        departure = asyncio.create_task(self._close_on_departure(receive))
        try:
            accept = ",".join(Request(scope).headers.getlist("accept"))
            headers, block = await run_in_threadpool(self._start, accept)
            await send({"type": "http.response.start", "status": 200, "headers": headers.raw})
            try:
                while len(block) >= BLOCK_BYTES and scope["method"] != "HEAD":
                    await _send_part(send, block)
                    if self._client_left:
                        return
                    block = await _in_own_thread(self._next_block)
            except TimeoutError:
                log.warning("A client stopped reading its result, and was dropped.")
            except Exception as error:
                if not self._client_left:
                    await _break_off(send, error)
            else:
                await send({"type": "http.response.body", "body": block})
        finally:
            departure.cancel()
            if self._result is not None and not self._ended:
                with anyio.CancelScope(shield=True):
                    await _in_own_thread(self._result.close)

    async def _close_on_departure(self, receive: Receive) -> None:
        while (await receive())["type"] != "http.disconnect":
            pass
        self._client_left = True
        if self._result is not None:  # this also interrupts a thread that is waiting for rows
            await _in_own_thread(self._result.close)

    def _start(self, accept: str) -> tuple[MutableHeaders, bytes]:
        self._result = result = self._run_query()
        offers = SOLUTION_TYPES if result.form in ("SELECT", "ASK") else GRAPH_TYPES
        media_type = negotiate(accept, offers)
        self._chunks = result.chunks(offers[media_type])
        block = self._next_block()
        charset = "; charset=utf-8" if media_type.startswith("text/") else ""
        headers = MutableHeaders({"Content-Type": media_type + charset, "Vary": "Accept"})
        if len(block) < BLOCK_BYTES:
            headers["Content-Length"] = str(len(block))
        for warning in result.warnings[:MOST_WARNINGS]:
            text = warning[:LONGEST_WARNING].encode("unicode_escape").decode()
            headers.append(WARNING_HEADER, text.strip())
        return headers, block

    def _next_block(self) -> bytes:
        """At least BLOCK_BYTES, unless it is the last."""
        block = bytearray()
        while len(block) < BLOCK_BYTES and (chunk := next(self._chunks, None)):
            block += chunk
        self._ended = len(block) < BLOCK_BYTES
        return bytes(block)


async def _in_own_thread(work: Callable[[], T]) -> T:
    # Not in the shared pool: its threads may all be waiting for this result's connection.
    return await anyio.to_thread.run_sync(work, limiter=anyio.CapacityLimiter(1))


async def _send_part(send: Send, block: bytes) -> None:
    with anyio.fail_after(STALLED_CLIENT_SECONDS):
        await send({"type": "http.response.body", "body": block, "more_body": True})


async def _break_off(send: Send, error: Exception) -> None:
    """Leave the response without its last chunk, so that the server drops the connection."""
    expected = isinstance(error, Error)
    log.error("A result failed midway: %s", error, exc_info=None if expected else error)
    cause = " ".join(str(error).replace('"', "'").split()) if expected else ""
    await _send_part(send, FAILURE_MARK.format(cause).encode(errors="replace"))

"""What SERVICE and LOAD may reach, and how they reach it."""

import io
import re
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from http.client import HTTPException, HTTPResponse
from typing import TYPE_CHECKING, BinaryIO
from urllib import request
from urllib.parse import quote, urlencode, urljoin, urlsplit

from obdb.errands import current_errand
from obdb.results.reading import read_solutions
from obdb.schema.errors import ForbiddenError, RemoteError, UsageError
from obdb.schema.limits import SERVICE_BYTES
from obdb.schema.terms import Term

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

DEFAULT_PORTS = {"http": 80, "https": 443}
MOST_REDIRECTS = 10
LONGEST_SILENCE = 300.0  # seconds, for a request that has no timeout of its own

_RESULT_TYPES = "application/sparql-results+json, application/sparql-results+xml;q=0.9"
_RDF_TYPES = (
    "text/turtle, application/n-triples, application/trig;q=0.9, application/n-quads;q=0.9, "
    "application/rdf+xml;q=0.8, application/ld+json;q=0.7, */*;q=0.1"
)


class RemoteAccess:
    """Access to any http(s) host and to local files, or only to the `allowed_hosts`.

    An allowed host is `host`, for all of its ports, or `host:port`.
    """

    def __init__(self, allowed_hosts: Collection[str] | None = None) -> None:
        if isinstance(allowed_hosts, str):
            allowed_hosts = [allowed_hosts]
        self._allowed = None if allowed_hosts is None else set(map(_host_and_port, allowed_hosts))

    def check(self, iri: str) -> None:
        """Raise ForbiddenError if the IRI is out of bounds. This does not use the network."""
        if self._allowed is None:
            return
        address = _address(iri)
        if address is None:
            raise ForbiddenError(f"<{_shown(iri)}> is not a plain http or https address")
        host, port = address
        if not self._allowed & {(host, None), (host, port)}:
            name = f"[{host}]" if ":" in host else host
            raise ForbiddenError(
                f"this endpoint may not reach <{_shown(iri)}>",
                hint=f"To allow it, start the endpoint with --allow-remote {name}:{port}.",
            )

    def select(self, endpoint: str, query: str, timeout: float | None) -> list[dict[str, Term]]:
        """The solutions of a SELECT query at another endpoint, with blank nodes of their own."""
        form = urlencode({"query": query}).encode()
        with self._fetch(endpoint, form, _RESULT_TYPES, timeout) as (body, _, _):
            document = bytearray()
            while piece := body.read(2**20):
                document += piece
                SERVICE_BYTES.check(len(document), f"the answer of <{_shown(endpoint)}>")
        try:
            return read_solutions(bytes(document))
        except ValueError as error:
            raise RemoteError(
                f"<{_shown(endpoint)}> did not send SPARQL results: {error}"
            ) from error

    @contextmanager
    def open(self, iri: str, timeout: float | None) -> Iterator[tuple[BinaryIO, str | None, str]]:
        """A document's bytes, its media type if one is given, and its base IRI."""
        self.check(iri)
        if iri.lower().startswith("file:"):
            with _open_file(iri) as stream:
                yield stream, None, iri
        else:
            with self._fetch(iri, None, _RDF_TYPES, timeout) as document:
                yield document

    @contextmanager
    def _fetch(
        self, iri: str, form: bytes | None, accept: str, timeout: float | None
    ) -> Iterator[tuple[BinaryIO, str | None, str]]:
        deadline = None if timeout is None else time.monotonic() + timeout
        for _ in range(MOST_REDIRECTS + 1):
            self.check(iri)
            with _send(iri, form, accept, deadline) as response:
                location = response.headers.get("Location")
                if location and response.status in (301, 302, 303, 307, 308):
                    with _failures_of(iri):
                        iri = urljoin(iri, location)
                    form = None if response.status == 303 else form
                    continue
                body = io.BufferedReader(_Body(iri, response, deadline))
                if not 200 <= response.status < 300:
                    said = " ".join(body.read(300).decode(errors="replace").split())
                    status = f"{response.status} {response.reason}"
                    raise RemoteError(
                        f"<{_shown(iri)}> answered {status}: {said}".removesuffix(": ")
                    )
                has_type = "Content-Type" in response.headers
                yield body, response.headers.get_content_type() if has_type else None, iri
                return
        raise RemoteError(f"<{_shown(iri)}> was reached by more than {MOST_REDIRECTS} redirects")


def _shown(iri: str) -> str:
    """Without a password."""
    return re.sub(r"^([^/]*//[^/:@]*:)[^/]*@", r"\1***@", iri)


def _host_and_port(allowed: str) -> tuple[str, int | None]:
    try:
        parts = urlsplit("//" + allowed)
        if parts.hostname and parts.netloc == allowed and "@" not in allowed:
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise UsageError(
        f"{allowed!r} is not a host", hint="Write it as example.org, or as example.org:8890."
    )


def _address(iri: str) -> tuple[str, int] | None:
    """The host and port of an http(s) IRI; None if two URL parsers could disagree on them."""
    try:
        parts = urlsplit(iri)
        if parts.scheme in DEFAULT_PORTS and parts.hostname and not {*"@%\\"} & {*parts.netloc}:
            return parts.hostname, DEFAULT_PORTS[parts.scheme] if parts.port is None else parts.port
    except ValueError:
        pass
    return None


@contextmanager
def _failures_of(iri: str) -> Iterator[None]:
    try:
        yield
    except (OSError, HTTPException, ValueError) as error:
        reason = getattr(error, "reason", error)
        raise RemoteError(
            f"cannot read <{_shown(iri)}>: {getattr(reason, 'strerror', None) or reason}"
        ) from error


def _open_file(iri: str) -> BinaryIO:
    with _failures_of(iri):
        parts = urlsplit(iri)
        if parts.netloc not in ("", "localhost"):
            raise ValueError("the file is on another machine")
        return open(request.url2pathname(parts.path), "rb")


def _seconds_left(deadline: float | None) -> float:
    seconds = LONGEST_SILENCE if deadline is None else deadline - time.monotonic()
    if errand := current_errand.get():  # which always has a deadline, however far off
        errand.check()
        seconds = min(seconds, LONGEST_SILENCE)
    if seconds <= 0:
        raise TimeoutError("timed out")
    return seconds


def _send(iri: str, form: bytes | None, accept: str, deadline: float | None) -> HTTPResponse:
    # This opener follows no redirect and knows no other scheme, unlike urllib's default one.
    opener = request.OpenerDirector()
    opener.add_handler(request.ProxyHandler())
    opener.add_handler(request.HTTPHandler())
    with _failures_of(iri):
        if _address(iri) is None:
            raise ValueError("it is not a plain http or https address")
        parts = urlsplit(iri)
        if parts.scheme == "https":
            opener.add_handler(request.HTTPSHandler())
        ascii_parts = parts._replace(netloc=parts.netloc.encode("idna").decode(), fragment="")
        url = quote(ascii_parts.geturl(), safe="%/:?@[]!$&'()*+,;=")
        message = request.Request(url, form, {"Accept": accept, "User-Agent": "obdb"})
        response = opener.open(message, timeout=_seconds_left(deadline))
        if not isinstance(response, HTTPResponse):
            raise ValueError("the proxy's scheme is not supported")
        return response


class _Body(io.RawIOBase):
    """A response's body, which fails if it is late or cut short."""

    def __init__(self, iri: str, response: HTTPResponse, deadline: float | None) -> None:
        self.name = iri
        self._response = response
        self._deadline = deadline

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer)
        with _failures_of(self.name):
            _seconds_left(self._deadline)
            data = self._response.read1(len(view))
            if not data and self._response.length:
                raise ConnectionError("the answer was cut short")
        view[: len(data)] = data
        return len(data)

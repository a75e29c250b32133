"""Counts of requests, in memory that all workers share, and as Prometheus reads them.

Each worker adds only to its own row, and only from its event loop, so nothing is locked.
"""

import mmap
import os
import tempfile
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from typing import IO

import numpy as np

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"
ROUTES = ("/sparql", "/store", "/why", "/health", "/metrics", "/workbench", "other")
_BOUNDS = (0.0005, 0.001, 0.0025, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10, 60, 600)  # seconds
_STATUSES = range(200, 600)

_SCALARS = {
    "workers": ("obdb_workers", "gauge", "Processes that serve."),
    "running": ("obdb_requests_running", "gauge", "Requests that are using the database."),
    "waiting": ("obdb_requests_waiting", "gauge", "Requests that wait for their turn."),
    "restarts": ("obdb_worker_restarts_total", "counter", "Workers that died and were replaced."),
    "bytes": ("obdb_response_bytes_total", "counter", "Bytes of response bodies."),
    "incomplete": ("obdb_incomplete_responses_total", "counter", "Responses that broke off."),
    "unlogged": ("obdb_log_lines_dropped_total", "counter", "Lines that the log had no room for."),
}

# A row has the scalars, a part for each route, and the queries of each server.
_PLACE = {name: place for place, name in enumerate(_SCALARS)}
_BUCKETS = len(_STATUSES)
_SECONDS = _BUCKETS + len(_BOUNDS) + 1
_START = {route: len(_SCALARS) + n * (_SECONDS + 1) for n, route in enumerate(ROUTES)}
_QUERIES = len(_SCALARS) + len(ROUTES) * (_SECONDS + 1)


def metrics_file(workers: int, replicas: int) -> IO[bytes]:
    file = tempfile.TemporaryFile()  # noqa: SIM115
    # Written out, since a page that a full disk has no room for would kill its first user.
    file.write(bytes(8 * workers * (_QUERIES + 1 + replicas)))
    file.flush()
    return file


def route_of(path: str) -> str:
    """One of a few names, so that no client can add labels."""
    first = "/" + path[1:].partition("/")[0]
    return "/workbench" if path == "/" else first if first in _START else "other"


class Metrics:
    def __init__(self, descriptor: int, workers: int, worker: int) -> None:
        memory = mmap.mmap(descriptor, os.fstat(descriptor).st_size)
        self._rows = np.frombuffer(memory, np.float64).reshape(workers, -1)
        self._own = self._rows[worker].data.cast("B").cast("d")

    def add(self, name: str, amount: int) -> None:
        self._own[_PLACE[name]] += amount

    def clear_gauges(self) -> None:
        """For a worker that has died. Its successor goes on with its counters."""
        for name, (_, kind, _) in _SCALARS.items():
            if kind == "gauge":
                self._own[_PLACE[name]] = 0

    def count_request(self, route: str, status: int, seconds: float, size: int) -> None:
        own, start = self._own, _START[route]
        own[start + status - _STATUSES.start] += 1
        own[start + _BUCKETS + bisect_left(_BOUNDS, seconds)] += 1
        own[start + _SECONDS] += seconds
        own[_PLACE["bytes"]] += size

    def count_query(self, server: int) -> None:
        self._own[_QUERIES + server] += 1

    def text(self, replicas_in_use: Sequence[bool]) -> str:
        totals = self._rows.sum(axis=0).tolist()
        parts = {route: totals[start : start + _SECONDS + 1] for route, start in _START.items()}
        requests = (
            (f'{{route="{route}",status="{status}"}}', count)
            for route, part in parts.items()
            for status, count in zip(_STATUSES, part, strict=False)
            if count
        )
        durations = (sample for route in ROUTES for sample in _histogram(route, parts[route]))
        servers = ['{server="primary"}']
        servers += (f'{{server="replica{n + 1}"}}' for n in range(len(replicas_in_use)))
        queries = zip(servers, totals[_QUERIES:], strict=True)
        in_use = zip(servers[1:], replicas_in_use, strict=True)
        families = [
            _family("obdb_requests_total", "counter", "Requests that have ended.", requests),
            _family("obdb_request_duration_seconds", "histogram", "To the last byte.", durations),
            _family("obdb_queries_total", "counter", "Reads, by who answered them.", queries),
            _family("obdb_replica_up", "gauge", "Whether a replica gets queries.", in_use),
            *(_family(*_SCALARS[name], [("", totals[_PLACE[name]])]) for name in _SCALARS),
        ]
        return "".join(families)


def _histogram(route: str, part: Sequence[float]) -> Iterator[tuple[str, float]]:
    counts = list(accumulate(part[_BUCKETS:_SECONDS]))
    for bound, count in zip((*_BOUNDS, "+Inf"), counts, strict=True):
        yield f'_bucket{{route="{route}",le="{bound}"}}', count
    yield f'_sum{{route="{route}"}}', part[_SECONDS]
    yield f'_count{{route="{route}"}}', counts[-1]


def _family(name: str, kind: str, meaning: str, samples: Iterable[tuple[str, float]]) -> str:
    lines = "".join(f"{name}{ending} {value:.15g}\n" for ending, value in samples)
    return f"# HELP {name} {meaning}\n# TYPE {name} {kind}\n{lines}"

"""The metrics at /metrics, kept by prometheus-client.

One process counts in memory. Workers use the library's multiprocess mode: each counts in files of
its own in a shared folder, and the one that answers /metrics adds up all the files.
"""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, Metric, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"
FOLDER_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"  # the library reads it once, when it is imported
ROUTES = ("/sparql", "/store", "/why", "/search", "/health", "/metrics", "/workbench", "other")
_BUCKET_SECONDS = (0.0005, 0.001, 0.0025, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10, 60, 600)


class Metrics:
    """The metrics of one process. `folder` is where it shares them, if it is a worker."""

    def __init__(self, replicas: int, folder: str | None = None) -> None:
        registry = CollectorRegistry()  # not the global one: a program may run several endpoints

        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(name, meaning, labels, registry=registry)

        def gauge(name: str, meaning: str) -> Gauge:
            return Gauge(name, meaning, registry=registry, multiprocess_mode="livesum")

        self.workers = gauge("obdb_workers", "Processes that serve.")
        self.running = gauge("obdb_requests_running", "Requests that are using the database.")
        self.waiting = gauge("obdb_requests_waiting", "Requests that wait for a connection.")
        self.restarts = counter("obdb_worker_restarts_total", "Workers that were replaced.")
        self.incomplete = counter("obdb_incomplete_responses_total", "Responses that broke off.")
        self.unlogged = counter("obdb_log_lines_dropped_total", "Lines the log had no room for.")
        self._bytes = counter("obdb_response_bytes_total", "Bytes of response bodies.")
        requests = counter("obdb_requests_total", "Requests that have ended.", "route", "status")
        queries = counter("obdb_queries_total", "Reads, by the server that answered.", "server")
        durations = Histogram(
            "obdb_request_duration_seconds",
            "Time from a request to the last byte of its response.",
            ["route"],
            buckets=_BUCKET_SECONDS,
            registry=registry,
        )
        self._requests = cache(requests.labels)
        self._durations = {route: durations.labels(route) for route in ROUTES}
        self._queries = [queries.labels(_server_name(number)) for number in range(1 + replicas)]
        self._source: Collector = registry
        if folder:
            _allocate_files(folder)
            self._source = MultiProcessCollector(None, folder)  # type: ignore[no-untyped-call]

    def count_request(self, path: str, status: int, seconds: float, size: int) -> None:
        route = _route_of(path)
        self._requests(route, status).inc()
        self._durations[route].observe(seconds)
        self._bytes.inc(size)

    def count_query(self, server: int) -> None:
        """`server` is 0 for the primary, or a replica's number."""
        self._queries[server].inc()

    def text(self, replicas_in_use: Sequence[bool]) -> bytes:
        """All the metrics, in Prometheus's text format."""
        up = GaugeMetricFamily("obdb_replica_up", "1 if a replica gets queries.", labels=["server"])
        for number, is_in_use in enumerate(replicas_in_use, 1):
            up.add_metric([_server_name(number)], is_in_use)
        return generate_latest(_Scrape([*self._source.collect(), up]))


@dataclass
class _Scrape(Collector):
    """Gives the series that obdb has released, whichever mode the library is in."""

    families: Iterable[Metric]

    def collect(self) -> Iterator[Metric]:
        for family in self.families:
            family.samples = [each for each in family.samples if not each.name.endswith("_created")]
            for sample in family.samples:
                if "le" in sample.labels:  # to Prometheus 2, le="1.0" is not the series le="1"
                    sample.labels["le"] = sample.labels["le"].removesuffix(".0")
            yield family


def _route_of(path: str) -> str:
    """One of a few fixed names, so that a client cannot create series."""
    if path == "/":
        return "/workbench"
    first = "/" + path[1:].partition("/")[0]
    return first if first in ROUTES else "other"


def _server_name(number: int) -> str:
    return f"replica{number}" if number else "primary"


def _allocate_files(folder: str) -> None:
    """The library maps sparse files, and on a full disk a write to a new page would be fatal."""
    for path in Path(folder).glob(f"*_{os.getpid()}.db"):
        with path.open("r+b") as file:
            file.write(path.read_bytes())

"""The endpoint under 32 clients for a minute, and with a very large result."""

import io
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlencode

import psutil

import obdb
from benchmarks.timing import print_table
from benchmarks.traffic import DOCUMENTS, PREFIXES, run_traffic, starting_data
from benchmarks.workspace import Workspace

CLIENTS, WORKERS, SECONDS, ROWS = 32, 2, 60, 10_000_000


@contextmanager
def served(target: str | Path, log: Path, *options: object) -> Iterator[tuple[psutil.Popen, str]]:
    """`obdb serve` on a free port of loopback, and its address."""
    command = [sys.executable, "-m", "obdb", "serve", "--db", target, "--port", 0, *options]
    with (
        log.open("wb") as output,
        psutil.Popen([*map(str, command)], stdin=subprocess.DEVNULL, stderr=output) as process,
    ):
        try:
            while not (address := re.search(r"Serving http://(\S+)/sparql", log.read_text())):
                if process.poll() is not None:
                    raise RuntimeError(f"the server did not start: {log.read_text()}")
                time.sleep(0.02)
            yield process, address[1]
        finally:
            if process.poll() is None:
                process.terminate()


def run(workspace: Workspace) -> None:
    folder, log = workspace.folder / "serving", workspace.folder / "serving.log"
    with obdb.connect(folder) as database, ThreadPoolExecutor(1) as thread:
        database.load(io.StringIO(starting_data()), format="turtle")
        with served(folder, log, "--writable", "--workers", WORKERS) as (server, address):
            seconds = SECONDS * min(workspace.scale, 1)
            traffic = thread.submit(run_traffic, address, CLIENTS, seconds)
            memory = _memory_during(traffic, server)
        statuses = re.findall(r" status=(\d)", log.read_text())
        print_table(
            f"{CLIENTS} clients for {seconds:.0f} s on {WORKERS} workers; each answer was right",
            ["What", "Count"],
            [
                *((step, f"{count:,}") for step, count in traffic.result().most_common()),
                ("requests", f"{len(statuses):,}"),
                ("with a status of 5xx", statuses.count("5")),
                ("problems that `check` finds", len(database.check())),
                ("peak MiB in each quarter", memory),
            ],
        )
        with served(folder, log) as (server, address):
            start, rows = time.perf_counter(), workspace.scaled(ROWS)
            download = thread.submit(_download, address, rows)
            memory = _memory_during(download, server)
            taken = time.perf_counter() - start
        print_table(
            "One result, as JSON",
            ["Rows", "MiB", "Seconds", "Server's peak MiB in each quarter"],
            [(f"{rows:,}", f"{download.result() / 2**20:,.0f}", f"{taken:.0f}", memory)],
        )


def _memory_during(work: Future, server: psutil.Process) -> str:
    """Resident, of the server's processes together. PostgreSQL is not among them."""
    samples = []
    while len(samples) < 4 or not work.done():
        samples.append(sum(each.memory_info().rss for each in (server, *server.children())))
        time.sleep(0.2)
    quarters = (samples[n * len(samples) // 4 : (n + 1) * len(samples) // 4] for n in range(4))
    return ", ".join(f"{max(quarter) / 2**20:.0f}" for quarter in quarters)


def _download(address: str, rows: int) -> int:
    """Returns the bytes."""
    copies = " ".join(map(str, range(rows // DOCUMENTS + 1)))
    query = f"{PREFIXES}SELECT * {{ ?doc :title ?title VALUES ?copy {{ {copies} }} }} LIMIT {rows}"
    size = found = 0
    with closing(HTTPConnection(address)) as connection:
        connection.request("GET", f"/sparql?{urlencode({'query': query})}")
        response = connection.getresponse()
        while part := response.read(2**20):
            size, found = size + len(part), found + part.count(b"\n")
    if found != rows + 2:
        raise AssertionError(f"{found - 2:,} rows came, of {rows:,}")
    return size

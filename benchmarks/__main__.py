"""Runs the benchmarks, and prints their tables in Markdown."""

import argparse
import os
import platform
import tempfile
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path

import psutil

from benchmarks.workspace import Workspace

# Those that write come last, since some share a database.
SUITES = ("hierarchies", "space", "schemes", "degrees", "rules", "snapshots", "vectors", "updates")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"some of: {', '.join(SUITES)}; all by default")
    parser.add_argument("--scale", type=float, default=1, help="multiplies the generated data")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"there is no suite {min(unknown)}")

    memory = psutil.virtual_memory().total / 2**30
    python = platform.python_version()
    print(f"{os.cpu_count()} cores ({platform.machine()}), {memory:.0f} GiB, Python {python}")
    with tempfile.TemporaryDirectory(prefix="benchmark-") as folder, ExitStack() as stack:
        workspace = Workspace(Path(folder), stack, arguments.scale)
        for suite in SUITES:
            if suite in arguments.suites or not arguments.suites:
                import_module(f"benchmarks.{suite}").run(workspace)


main()

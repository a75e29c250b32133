"""Runs the benchmarks, and prints their tables in Markdown."""

import argparse
import tempfile
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path

from benchmarks.peers import suite as peers
from benchmarks.peers.options import add_options
from benchmarks.spellings import suite as spellings
from benchmarks.timing import hardware
from benchmarks.workspace import Workspace

# Those that write come last, since some share a database.
SUITES = (
    *peers.SUITES,
    "spellings",
    "hierarchies",
    "space",
    "geosparql",
    "times",
    "schemes",
    "degrees",
    "annotations",
    "rules",
    "brick",
    "restrictions",
    "snapshots",
    "hints",
    "explore",
    "search",
    "importing",
    "vectors",
    "updates",
    "ageing",
    "serving",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"some of: {', '.join(SUITES)}; all by default")
    parser.add_argument("--scale", type=float, default=1, help="multiplies the generated data")
    add_options(parser)
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"there is no suite {min(unknown)}")

    print(hardware())
    with tempfile.TemporaryDirectory(prefix="benchmark-") as folder, ExitStack() as stack:
        workspace = Workspace(Path(folder), stack, arguments.scale, arguments.keep)
        for suite in SUITES:
            if arguments.suites and suite not in arguments.suites:
                continue
            if suite in peers.SUITES:
                peers.run(suite, workspace, arguments)
            elif suite == "spellings":
                spellings.run(workspace, arguments)
            else:
                import_module(f"benchmarks.{suite}").run(workspace)


main()

"""The options of the suites that ask questions of loaded stores."""

import re
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from pathlib import Path

from benchmarks.peers.contenders import CONTENDERS
from benchmarks.peers.questions import Limits

WORKLOADS = ("wordnet", "go", "france", "lubm", "ordinary")  # of the suite `peers`


def add_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group(
        "the suites peers, everyday, screen, spellings, tree and layouts"
    ).add_argument
    stores = [contender.option for contender in CONTENDERS.values()]
    add("--keep", type=Path, metavar="FOLDER", help="keep files and stores there, and reuse them")
    add("--stores", nargs="+", choices=stores, default=stores, help="all by default")
    add("--questions", type=re.compile, default="", metavar="REGEX", help="those with such a title")
    add("--timeout", type=float, metavar="SECONDS", help="the longest wait for one answer")
    add("--budget", type=float, metavar="SECONDS", help="of timed answers, by store and question")
    add("--report", type=Path, metavar="FOLDER", help="write the tables and the chart there")
    add = parser.add_argument_group("the suite peers").add_argument
    add("--workloads", nargs="*", choices=WORKLOADS, default=WORKLOADS, help="all by default")
    add("--tenfold", action="store_true", help="also load ten times WordNet's documents into obdb")


def chosen(contenders: Iterable[str], options: Namespace) -> list[str]:
    return [name for name in contenders if CONTENDERS[name].option in options.stores]


def limits(defaults: Limits, options: Namespace) -> Limits:
    return Limits(options.timeout or defaults.timeout, options.budget or defaults.budget)

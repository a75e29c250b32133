"""What obdb adds to the time of its SQL."""

import statistics
import time
from typing import NamedTuple

import psycopg

from benchmarks.peers.questions import Question, filled
from benchmarks.peers.stores import Obdb

_WARM_UP = 5  # pairs, which make the shape known


class Overhead(NamedTuple):
    title: str
    through_obdb: float
    through_psycopg: float


def measure_overhead(store: Obdb, question: Question, prefixes: str) -> Overhead:
    """The two get different constants, since asking for a query's SQL would cache its plan."""
    ours, bare = [], []
    with psycopg.connect(store.conninfo, autocommit=True) as connection:
        for case, other in zip(question.cases[::2], question.cases[1::2], strict=False):
            text = filled(question.query, case, prefixes)
            start = time.perf_counter()
            found = list(store.database.query(text))
            ours.append(time.perf_counter() - start)
            if fault := question.expect(**case)([tuple(map(str, row)) for row in found]):
                raise AssertionError(f"{question.title}: {fault}")

            sql = store.database.explain(filled(question.query, other, prefixes)).sql
            start = time.perf_counter()
            connection.execute(sql).fetchall()
            bare.append(time.perf_counter() - start)
    return Overhead(question.title, *(statistics.median(each[_WARM_UP:]) for each in (ours, bare)))

"""Loads the dataset of one seed, and puts its cases to the evaluator, obdb and Oxigraph."""

import re
import time
from collections import Counter
from contextlib import contextmanager
from itertools import islice
from unittest.mock import patch

from obdb.execution import prepared
from obdb.rewriter.compiler import Compilation
from tests.answers.differential.comparison import difference, expected_ties
from tests.answers.differential.engines import Obdb, oxigraph_answer
from tests.answers.differential.evaluator import Evaluator, UnsettledError
from tests.answers.differential.graphs import Views
from tests.answers.differential.suites import SUITES
from tests.answers.differential.syntax import query_text
from tests.answers.differential.ways import WAYS

# Oxigraph does not keep the lexical form of these.
NOT_CANONICAL = re.compile(r"(?<![\w.])(0\d|\d+\.0\b)")


@contextmanager
def eager_preparing(tally):
    """Statements are prepared whatever the machine's speed, and their answers counted."""
    answer = prepared.PreparedStatements.answer

    def counted(*arguments, **options):
        found = answer(*arguments, **options)
        tally["answers from prepared statements"] += bool(found)
        return found

    with (
        patch.object(prepared.PreparedStatements, "answer", counted),
        patch.object(prepared, "MOST_SECONDS", 100),
        patch.dict(prepared._SETTINGS, statement_timeout="60000"),
        patch.object(prepared._Template, "back_off", lambda template: None),
    ):
        yield


def counting_bitmaps(tally):
    compiled = Compilation.compiled

    def counted(compilation):
        plan = compiled(compilation)
        tally["plans with bitmaps"] += any("bit-vector" in line for line in plan.rewrites)
        tally["plans with a switch"] += " AS switch" in plan.sql
        return plan

    return patch.object(Compilation, "compiled", counted)


class Trial:
    def __init__(self, db, url, suite, seed, *, ways=WAYS, asks_oxigraph=True):
        self.suite, self.seed, self.ways = suite, seed, ways
        self.tally = Counter(datasets=1)
        with self.timed("loading"):
            self.store = SUITES[suite].store(seed)
            self.views = Views(self.store)
            self.engine = Obdb(db, url, self.store)
        objects = " ".join(quad[2] for quad in self.store.degrees)
        self.asks_oxigraph = asks_oxigraph and not NOT_CANONICAL.search(objects)

    @contextmanager
    def timed(self, what):
        start = time.perf_counter()
        try:
            yield
        finally:
            self.tally[f"seconds in {what}"] += time.perf_counter() - start

    def cases(self, start, stop):
        return islice(enumerate(SUITES[self.suite].cases(self.seed, self.views)), start, stop)

    def faults(self, start, stop):
        """A report for each query of these cases that gets a wrong answer."""
        with eager_preparing(self.tally), counting_bitmaps(self.tally):
            for number, case in self.cases(start, stop):
                for query in case:
                    if wrong := self.wrong_answers(query, f"{self.seed} {number}"):
                        self.tally["faults"] += 1
                        yield "\n  ".join([self.described(query), *wrong, self.rerun(number)])

    def wrong_answers(self, query, name):
        evaluator = Evaluator(query, self.views)
        try:
            with self.timed("the evaluator"):
                ties = expected_ties(query, evaluator)
        except UnsettledError:
            self.tally["left out as too large or unsettled"] += 1
            return []
        self.tally.update({"queries": 1, "with answers": int(bool(ties))})
        found = {}
        for way in self.ways:
            try:
                with self.timed(f"obdb, {way.name}"), way.context(name):
                    fault = difference(self.engine.answer(query, **way.options), ties)
            except Exception as error:
                fault = f"fails: {error!r}"
            found[f"obdb ({way.name})"] = fault
        is_standard = not (query.bindings or evaluator.departures)
        if self.asks_oxigraph and is_standard and not NOT_CANONICAL.search(query_text(query)):
            self.tally["put to Oxigraph"] += 1
            with self.timed("Oxigraph"):
                try:
                    found["Oxigraph"] = difference(oxigraph_answer(query, evaluator), ties)
                except RuntimeError as error:
                    # It fails where a join would make a literal the subject of a triple term.
                    if "not a valid RDF 1.2 term" not in str(error):
                        raise
                    self.tally["put to Oxigraph"] -= 1
        return [f"{who} {fault}" for who, fault in found.items() if fault]

    def described(self, query):
        options = ("infer", "threshold", "union_default_graph", "bindings")
        settings = {name: getattr(query, name) for name in options} | vars(self.store)
        listed = ", ".join(f"{name}={each}" for name, each in settings.items() if name != "degrees")
        return f"{query_text(query)}\n  {listed}"

    def rerun(self, number):
        return f"python -m {__package__} --suite {self.suite} --seeds {self.seed} --case {number}"


def tally_text(tally):
    return "\n".join(f"{count:>10,.0f}  {what}" for what, count in sorted(tally.items()))

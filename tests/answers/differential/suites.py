"""From a seed to a dataset and its cases. A case is a list of queries, to be asked in order."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import count
from random import Random
from typing import NamedTuple

from tests.answers.differential.annotations import AnnotationMaker, annotated_store
from tests.answers.differential.catalogues import THRESHOLDS, catalogue
from tests.answers.differential.datasets import Store, dataset
from tests.answers.differential.evaluator import Evaluator, UnsettledError
from tests.answers.differential.facets import FacetMaker
from tests.answers.differential.queries import QueryMaker
from tests.answers.differential.questions import QuestionMaker, variant
from tests.answers.differential.syntax import query_text

REPEATS = 5  # a template is prepared once it has been seen a few times


class Suite(NamedTuple):
    store: Callable  # of a seed
    cases: Callable  # of a seed and the store's views; without end


def plain_store(layout, seed):
    return Store(dict.fromkeys(dataset(Random(seed)), "1"), layout == "class")


def plain_cases(layout, seed, views):
    """Any SPARQL. Each layout gets the same data, and questions of its own."""
    chance = Random(f"{layout} tables-{seed}")
    while True:
        infer = chance.random() < 0.5
        yield [replace(QueryMaker(chance, views.view(infer).quads).query(), infer=infer)]


def has_solutions(query, views):
    evaluator = Evaluator(query, views)
    try:
        return bool(evaluator.group(query.select.where, evaluator.top))
    except UnsettledError:
        return False


def rewrite_cases(seed, views, maker_class=QuestionMaker, repeated_share=0.04):
    for number in count():
        chance = Random(f"rewrites {seed} {number}")
        infer = chance.random() < 0.65
        has_threshold = chance.random() < (0.4 if views.is_graded else 0.02)
        threshold = chance.choice(THRESHOLDS) if has_threshold else None
        quads = views.view(infer, threshold).quads
        is_plain = chance.random() < 0.08
        # An empty answer hides most mistakes, so such a query mostly gives way to another.
        for _ in range(chance.choice([1, 2, 3])):
            if is_plain:
                maker = QueryMaker(chance, quads)
            else:
                maker = maker_class(chance, quads, views.is_graded)
            query = replace(maker.query(), infer=infer, threshold=threshold)
            if has_solutions(query, views):
                break
        repeats = REPEATS * (chance.random() < (0.1 if query.bindings else repeated_share))
        yield [query, *(variant(chance, query) for _ in range(repeats))]


def annotation_cases(seed, views):
    for number in count():
        chance = Random(f"annotations {seed} {number}")
        infer = chance.random() < 0.5
        for _ in range(chance.choice([1, 3, 5])):
            query = replace(AnnotationMaker(chance, views.view(infer).quads).query(), infer=infer)
            if re.search(r"LATERAL|<<|\{\|", query_text(query)) and has_solutions(query, views):
                break
        yield [query]


SUITES = {
    "annotations": Suite(
        lambda seed: annotated_store(Random(f"annotations {seed}")), annotation_cases
    ),
    "rewrites": Suite(lambda seed: catalogue(Random(f"rewrites {seed}")), rewrite_cases),
    "facets": Suite(
        lambda seed: catalogue(Random(f"facets {seed}"), ["declared", *["automatic"] * 4]),
        partial(rewrite_cases, maker_class=FacetMaker, repeated_share=0.1),
    ),
    "plain-binary": Suite(partial(plain_store, "binary"), partial(plain_cases, "binary")),
    "plain-class": Suite(partial(plain_store, "class"), partial(plain_cases, "class")),
}

"""The ways in which obdb is asked each query. All must give the same answer."""

import random
from collections.abc import Callable
from contextlib import contextmanager, nullcontext
from typing import NamedTuple
from unittest.mock import patch

from obdb.arguments import optimizing
from obdb.rewriter.optimizer.costs import joins
from obdb.rewriter.optimizer.costs.scans import ScanCosts
from obdb.rewriter.optimizer.plan_passes import plan_laterals
from tests import forced_bitmaps


class Way(NamedTuple):
    name: str
    options: dict  # of Database.query
    # Makes the context in which a query is asked, from a string that can seed its choices.
    context: Callable = nullcontext


@contextmanager
def unoptimized(_=None):
    token = optimizing.set(False)
    try:
        yield
    finally:
        optimizing.reset(token)


@contextmanager
def random_estimates(seed):
    """Scans seem to have any size, so that small data gets the plans of large data too."""
    chance, of_scan = random.Random(seed), ScanCosts.of_scan

    def distorted(*arguments, **options):
        found = of_scan(*arguments, **options)
        rows, cost = (10 ** chance.uniform(-1, 4) for _ in range(2))
        return found._replace(
            rows=found.rows * rows, cost=found.cost * cost, startup=found.startup * cost
        )

    with (
        patch.object(ScanCosts, "of_scan", distorted),
        patch.object(joins, "_FEWEST_FOR_AN_ARRAY", 0),
        patch.object(plan_laterals, "SIZES", (2, 1)),
        chance.choice([nullcontext, forced_bitmaps.preferred])(seed),
    ):
        yield


WAYS = [
    Way("labels", {"labels": True}),
    Way("no-labels", {"labels": False}),
    Way("unoptimized", {}, unoptimized),
    # The base IRI is never used. It keeps a way's plans apart from the cached ones.
    Way("bitmaps", {"base": "urn:x-bitmaps:"}, forced_bitmaps.preferred),
    Way("random-estimates", {"base": "urn:x-random:"}, random_estimates),
]

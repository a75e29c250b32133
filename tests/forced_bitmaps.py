"""Gives tiny data the bitmaps, and the plans with bitmaps, that only large data would get."""

import random
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

from obdb.rewriter.optimizer.costs import units
from obdb.storage.bitmaps import budget, choice, refresh, review, table

COSTS = [name for name in vars(units) if "BITMAP" in name or "CHUNK" in name]


@contextmanager
def patched(settings):
    with ExitStack() as stack:
        for (module, name), value in settings.items():
            stack.enter_context(patch.object(module, name, value))
        yield


def built(seed=None):
    """With a seed, the limits vary, so that each way to build and to patch has its turn."""
    pick = random.Random(seed).choice if seed is not None else lambda choices: choices[0]
    return patched(
        {
            (budget, "DEFAULT_BUDGET"): "1TB",
            (choice, "FEWEST_TRIPLES"): 1,
            (choice, "MEMBERS_PER_ROW"): 0,
            (choice, "FEWEST_MEMBERS"): pick([1, 2, 3]),
            (choice, "MOST_VALUES"): pick([128, 128, 2]),
            (table, "FEWEST_COMPUTED"): pick([300, 0]),
            (refresh, "MOST_PATCHED"): pick([100_000, 100_000, 1]),
            (review, "FEWEST_CHANGES"): pick([6, 20]),
            (review, "ROWS_PER_STEP"): pick([300_000, 5]),
        }
    )


def preferred(seed=None):
    """Bitmaps cost nothing. With a seed, listing them may not, so that they are probed."""
    costs = dict.fromkeys([*COSTS, "SET_BIT", "DEGREE_CHECK"], 0)
    if seed is not None and random.Random(seed).random() < 0.3:
        del costs["CHUNK_TO_LIST"]
    return patched({(units, name): cost for name, cost in costs.items()})

"""How much room automatic bitmaps may take: the setting `bitmap-budget`."""

import re

from obdb.schema.catalog.catalog import Catalog
from obdb.schema.errors import UsageError
from obdb.schema.sql import Connection

BITMAP_BUDGET, DEFAULT_BUDGET = "bitmap-budget", "10%"

_UNITS = {"kB": 2**10, "MB": 2**20, "GB": 2**30, "TB": 2**40}
_BUDGET = re.compile(r"([0-9]{1,9}(?:\.[0-9]{1,9})?) ?(%|[kMGT]B)", re.IGNORECASE | re.ASCII)
_FIXED_TABLES = ("term", "label_node", "label_range", "label_degree")


def canonical_budget(value: str) -> str:
    if value.strip() == "0":
        return "0%"
    if not (found := _BUDGET.fullmatch(value.strip())):
        raise UsageError(
            f"{value!r} is not a value of {BITMAP_BUDGET}",
            hint="Give a share of the database or a size, such as 10% or 500MB. 0 turns them off.",
        )
    return found[1] + next(unit for unit in ("%", *_UNITS) if unit.lower() == found[2].lower())


def read_budget(connection: Connection) -> str:
    found = connection.execute(
        "SELECT value FROM obdb_meta.setting WHERE name = %s", [BITMAP_BUDGET]
    )
    return next((value for (value,) in found), DEFAULT_BUDGET)


def budget_bytes(connection: Connection, catalog: Catalog) -> float:
    """A share is one of the data tables, the dictionary and the labels, with their indexes."""
    budget = read_budget(connection)
    if not budget.endswith("%"):
        return float(budget[:-2]) * _UNITS[budget[-2:]]
    tables = [*catalog.layout.table_names, *(f"obdb_data.{name}" for name in _FIXED_TABLES)]
    [(size,)] = connection.execute(
        "SELECT sum(pg_total_relation_size(name))::float8 FROM unnest(%s::regclass[]) AS name",
        [tables],
    )
    return float(size) * float(budget[:-1]) / 100

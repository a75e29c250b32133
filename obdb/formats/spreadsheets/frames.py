"""Reads a data frame of pandas or Polars as rows of cells, without importing either."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from obdb.formats.spreadsheets.grid import NEXT_ITEM, Grid, text_of

_STEP = 10_000


def is_frame(source: object) -> bool:
    kind = type(source)
    return hasattr(kind, "itertuples") or hasattr(kind, "iter_rows")


def read_frame(frame: Any) -> Grid:
    rows: Iterable[Iterable[object]]
    if hasattr(type(frame), "iter_rows"):
        rows = frame.iter_rows()
    else:
        if any(name is not None and name not in frame.columns for name in frame.index.names):
            frame = frame.reset_index(allow_duplicates=True)
        rows = _pandas_rows(frame)
    levels = (name if isinstance(name, tuple) else (name,) for name in frame.columns)
    header = [" ".join(map(str, name)) for name in levels]
    cells = (list(map(_cell, row)) for row in rows)
    return Grid("the data frame", enumerate(chain([header], cells)), is_frame=True)


def _pandas_rows(frame: Any) -> Iterator[Iterable[object]]:
    for start in range(0, len(frame), _STEP):
        columns = []
        for _, column in frame.iloc[start : start + _STEP].items():
            values = column.tolist()
            if str(column.dtype).lower() == "float32":  # as a double, 0.1 would gain digits
                values = list(map(float, column.to_numpy("float32", na_value=np.nan).astype(str)))
            for at in np.flatnonzero(column.isna()):
                values[at] = None
            columns.append(values)
        yield from zip(*columns, strict=True)


def _cell(value: object) -> str:
    if isinstance(value, list | tuple | set | frozenset | np.ndarray):
        return NEXT_ITEM.join(map(_cell, value))
    return text_of(value.item() if isinstance(value, np.number | np.bool_) else value)

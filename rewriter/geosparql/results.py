"""The results of GeoSPARQL's functions as terms. None is an error."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import shapely

from obdb.rewriter.geosparql.arguments import Geometries
from obdb.schema.geometry.arrays import Floats, Mask, Shapes, finite, object_array
from obdb.schema.geometry.serializing import serialized
from obdb.schema.geometry.systems import System
from obdb.schema.terms.term import XSD, Kind, Term

Results = list[Term | None]

_BOOLEANS = object_array([Term(Kind.BOOLEAN, "false"), Term(Kind.BOOLEAN, "true"), None])


def booleans(values: Mask, failed: Mask) -> Results:
    return list(_BOOLEANS[np.where(failed, 2, values)])


def doubles(values: Floats) -> Results:
    return [Term(Kind.DOUBLE, repr(v)) if math.isfinite(v) else None for v in values.tolist()]


def uri(text: str) -> Term:
    return Term(Kind.OTHER, text, XSD + "anyURI")


def literals(shapes: Shapes, datatypes: Sequence[str | None], systems: Sequence[System]) -> Results:
    """The shapes have the easting first."""
    rows_by_form = defaultdict(list)
    for row in np.flatnonzero(~shapely.is_missing(finite(shapes))).tolist():
        rows_by_form[datatypes[row], systems[row]].append(row)
    results: Results = [None] * len(shapes)
    for (datatype, system), rows in rows_by_form.items():
        for row, text in zip(rows, serialized(shapes[rows], datatype, system), strict=True):
            results[row] = Term(Kind.OTHER, text, datatype)
    return results


def literals_like(shapes: Shapes, arguments: Geometries) -> Results:
    """With the datatype and the reference system of the first argument."""
    return literals(shapes, arguments.datatypes, arguments.written().systems)

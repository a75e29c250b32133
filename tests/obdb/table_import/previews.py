"""Dry runs, which need no database."""

import io

import pyoxigraph

from obdb.execution.deadline import Deadline
from obdb.operations.table_import.importing import import_table
from obdb.operations.table_import.options import ImportOptions
from tests.helpers import EX, short


def preview(source, **options):
    if isinstance(source, str | bytes):
        source = io.BytesIO(source if isinstance(source, bytes) else source.encode())
    chosen = ImportOptions(class_=":Book", base=EX, dry_run=True, **options)
    return import_table(None, source, chosen, Deadline(None))


def values(report):
    """Each literal of the sample as (row, column, lexical form, datatype)."""
    quads = pyoxigraph.parse("\n".join(report.sample), pyoxigraph.RdfFormat.N_TRIPLES)
    return [
        (short(s.value), short(p.value), o.value, short(o.datatype.value).removeprefix("xsd:"))
        for s, p, o, _ in quads
        if isinstance(o, pyoxigraph.Literal)
    ]


def said(report):
    return "\n".join([*report.problems, *report.warnings])

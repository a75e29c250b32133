"""The formats by name, and the choice of a writer."""

import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import PurePath

from obdb.formats.writers.destination import COMPRESSORS, Destination, write_chunks
from obdb.formats.writers.geojson import write_geojson
from obdb.formats.writers.jsonld import write_jsonld
from obdb.formats.writers.ntriples import term_text
from obdb.formats.writers.rdfxml import write_rdfxml
from obdb.formats.writers.reifiers import with_reifiers, write_nquads
from obdb.formats.writers.solutions import write_csv, write_json, write_tsv, write_xml
from obdb.formats.writers.syntax import FormatError, GradedBatches, SolutionBatches
from obdb.formats.writers.terminal_table import write_table
from obdb.formats.writers.turtle import write_trig
from obdb.schema.errors import UsageError

# The first of each is the default.
SOLUTION_FORMATS = ("json", "xml", "csv", "tsv", "table", "xlsx")
SELECT_FORMATS = (*SOLUTION_FORMATS, "geojson")
GRAPH_FORMATS = ("turtle", "nt", "rdfxml", "jsonld", "table", "xlsx")
DATASET_FORMATS = ("nq", "trig", "nt", "turtle", "rdfxml", "jsonld")

_RDF_ALIASES = {
    "ttl": "turtle",
    "ntriples": "nt",
    "n-triples": "nt",
    "nquads": "nq",
    "n-quads": "nq",
    "xml": "rdfxml",
    "rdf": "rdfxml",
    "owl": "rdfxml",
    "json": "jsonld",
    "json-ld": "jsonld",
}


def choose_format(name: str, choices: Collection[str], subject: str) -> str:
    """The one of `choices` that the user means by `name`."""
    for candidate in (name.lower(), _RDF_ALIASES.get(name.lower(), "")):
        if candidate in choices:
            return candidate
    raise UsageError(
        f"{name!r} is not a format for {subject}", hint=f"Use one of: {', '.join(choices)}."
    )


def format_of_file(file: object, choices: Collection[str] = DATASET_FORMATS) -> str | None:
    """The one of `choices` that a path's ending suggests. A stream suggests none."""
    if not isinstance(file, str | os.PathLike):
        return None
    path = PurePath(os.fspath(file).lower())
    ending = (PurePath(path.stem) if path.suffix in COMPRESSORS else path).suffix[1:]
    return next((name for name in (ending, _RDF_ALIASES.get(ending)) if name in choices), None)


def solution_text(
    variables: Sequence[str], batches: SolutionBatches, format: str, prefixes: Mapping[str, str]
) -> Iterator[str]:
    if format == "table":
        return write_table(variables, batches, prefixes)
    if format == "geojson":
        return write_geojson(variables, batches)
    writers = {"json": write_json, "xml": write_xml, "csv": write_csv, "tsv": write_tsv}
    return writers[format](variables, batches)


def quad_text(batches: GradedBatches, format: str, prefixes: Mapping[str, str]) -> Iterator[str]:
    if format in ("nt", "turtle", "rdfxml"):
        batches = _without_named_graphs(batches, format)
    if format in ("turtle", "trig"):
        return write_trig(batches, prefixes)
    if format in ("nt", "nq"):
        return write_nquads(batches)
    # JSON-LD has no triple terms, and few readers of RDF/XML know them.
    plain = map(with_reifiers, batches)
    return write_rdfxml(plain, prefixes) if format == "rdfxml" else write_jsonld(plain)


def _without_named_graphs(batches: GradedBatches, format: str) -> GradedBatches:
    for batch in batches:
        if graph := next((quad[3] for quad in batch if quad[3]), None):
            raise FormatError(
                f"the format {format} cannot hold the named graph {term_text(graph)}",
                hint="Use nq, trig or jsonld, or dump one graph at a time.",
            )
        yield batch


def write_quads(
    batches: GradedBatches,
    output: Destination,
    format: str | None = None,
    prefixes: Mapping[str, str] | None = None,
) -> None:
    """Write a dataset to a path or a stream. Quads in the default graph have None as the graph.

    A quad may have a fifth item: its degree as decimal text of any length, or None.
    """
    format = choose_format(format or format_of_file(output) or "nq", DATASET_FORMATS, "a dump")
    write_chunks((text.encode() for text in quad_text(batches, format, prefixes or {})), output)

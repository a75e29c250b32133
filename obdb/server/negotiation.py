"""Choosing a media type from the Accept header."""

from collections.abc import Collection

from starlette.exceptions import HTTPException

# From media type to obdb's format. Among equally acceptable types, the first wins.
STANDARD_SOLUTION_TYPES = {
    "application/sparql-results+json": "json",
    "application/sparql-results+xml": "xml",
    "text/tab-separated-values": "tsv",
    "text/csv": "csv",
}
SOLUTION_TYPES = STANDARD_SOLUTION_TYPES | {
    "application/json": "json",
    "application/xml": "xml",
    "text/xml": "xml",
    "text/plain": "table",
}
GRAPH_TYPES = {
    "text/turtle": "turtle",
    "application/n-triples": "nt",
    "application/rdf+xml": "rdfxml",
    "application/ld+json": "jsonld",
    "application/x-turtle": "turtle",
    "application/turtle": "turtle",
    "text/n3": "turtle",
    "text/plain": "nt",
    "application/xml": "rdfxml",
    "text/xml": "rdfxml",
    "application/json": "jsonld",
}
DATASET_TYPES = {
    "application/trig": "trig",
    "application/n-quads": "nq",
    "application/x-trig": "trig",
    "text/x-nquads": "nq",
    "application/ld+json": "jsonld",
    "application/json": "jsonld",
}
FEATURE_TYPES = {"application/geo+json": "geojson", "application/vnd.geo+json": "geojson"}
WORKBOOK_TYPES = {"application/vnd.openxmlformats-officedocument.spreadsheetml.sheet": "xlsx"}


def negotiate(accept: str, offers: Collection[str]) -> str:
    """The offer with the highest quality; among equals, the one named most exactly and first."""
    ranges = _media_ranges(accept) or {"*/*": (1.0, 0)}

    def rank(offer: str) -> tuple[float, int, int]:
        for vagueness, name in enumerate((offer, offer.partition("/")[0] + "/*", "*/*")):
            if name in ranges:
                quality, position = ranges[name]
                return quality, -vagueness, -position
        return 0.0, 0, 0

    best = max(offers, key=rank)
    if rank(best)[0] <= 0:
        raise HTTPException(406, f"This result can be sent as: {', '.join(offers)}.")
    return best


def _media_ranges(accept: str) -> dict[str, tuple[float, int]]:
    """The quality and the position of each well-formed range."""
    ranges: dict[str, tuple[float, int]] = {}
    for position, item in enumerate(accept.lower().split(",")):
        name, *parameters = (part.strip() for part in item.split(";"))
        try:
            quality = next((float(text[2:]) for text in parameters if text.startswith("q=")), 1.0)
        except ValueError:
            continue
        if "/" in name and 0 <= quality <= 1:
            ranges.setdefault(name, (quality, position))
    return ranges

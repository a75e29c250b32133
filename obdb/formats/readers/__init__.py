"""Parsers of RDF, ontologies, tables and GeoJSON, from files, streams and rdflib graphs.

Start with `reading.read_quads`. It unpacks and decodes a source, detects its format, and hands a
`Document` to that format's reader.
"""

from obdb.formats.readers.reading import read_quads
from obdb.formats.readers.sources import Source, expand_sources, source_name

__all__ = ["Source", "expand_sources", "read_quads", "source_name"]

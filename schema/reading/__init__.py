"""Reading RDF from files, streams and rdflib graphs, as people have them."""

from obdb.schema.reading.quads import read_quads
from obdb.schema.reading.sources import Source, expand_sources, source_name

__all__ = ["Source", "expand_sources", "read_quads", "source_name"]

"""SPARQL text, to algebra, through passes, to SQL."""

"""Readers of ontologies in syntaxes that are not RDF, and of the files that annotate with them.

Each ontology reader hands OWL's constructs to `rdf_mapping.py`, which alone knows their triples.
`syntaxes.py` tells the formats apart.
"""

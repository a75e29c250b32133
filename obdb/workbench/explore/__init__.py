"""Explore: a faceted search over the things of one class, by ordinary SPARQL.

Start at `answers.py`, which has the routes. `profile.py` works out from a sample which facets a
collection gets. Each kind of `Facet` writes the patterns for what is chosen in it, and the queries
for its counts. A `Selection` puts those patterns together.
"""

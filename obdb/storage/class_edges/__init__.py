"""The edges between classes that `obdb:fromRestrictions` reads from OWL restrictions.

`expressions` reads the triples as a graph, `derivation` finds the edges in it, and `store` keeps
them stored.
"""

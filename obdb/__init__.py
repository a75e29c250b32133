"""A SPARQL database on plain PostgreSQL that reasons over hierarchies by range SQL."""

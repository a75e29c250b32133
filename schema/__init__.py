"""Everything stored: terms, meta-schema, ontology, class tables and labels."""

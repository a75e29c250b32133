"""The ontology: its model, its tables, and what it entails."""

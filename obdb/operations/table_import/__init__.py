"""`obdb import`: a table with one thing a row becomes triples. Start with `importing`."""

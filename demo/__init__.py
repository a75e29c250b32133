"""The demo: French regions, with made-up documents and laws."""

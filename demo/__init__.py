"""The demo: French regions, with made-up documents and laws."""

from obdb.demo.story import run

__all__ = ["run"]

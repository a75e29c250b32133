"""The demo: French regions and geological periods, with made-up documents, laws and fossils."""

from obdb.demo.content import questions
from obdb.demo.story import run

__all__ = ["questions", "run"]

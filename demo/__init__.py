"""The demo: French regions and geological periods, with made-up documents, laws and fossils;
and a generated catalogue of books, under a made-up thesaurus.

Start with `story`, which prints it. Each file in `questions/` is one of its queries.
"""

from obdb.demo.content import questions
from obdb.demo.story import run

__all__ = ["questions", "run"]

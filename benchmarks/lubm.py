"""The Lehigh University Benchmark, LUBM(1,0): its files, its queries and their answers."""

import gzip
import re
from pathlib import Path

_HEADING = re.compile(r"^# Query(\d+)\s*$", re.MULTILINE)
_COMMENT = re.compile(r"^#.*\n", re.MULTILINE)
_BARE_IRI = re.compile(r"(?<=\s)http://[^\s}]+")


def sources(folder: Path) -> list[Path]:
    """The ontology and the data."""
    return [folder / "univ-bench.owl", folder / "lubm-univ-bench-data-1.ttl.gz"]


def read_queries(folder: Path) -> dict[int, str]:
    """By number, in standard SPARQL."""
    _, *parts = _HEADING.split((folder / "lubm-queries.txt").read_text(encoding="utf-8"))
    return {
        int(number): _standard(text) for number, text in zip(parts[::2], parts[1::2], strict=True)
    }


def read_answers(folder: Path, number: int) -> list[tuple[str, ...]]:
    """The rows under full OWL reasoning: IRIs and lexical forms, in the order of the SELECT."""
    path = folder / "answers" / f"answers_query{number}.txt"
    content = path.read_bytes() if path.exists() else gzip.decompress(_gzipped(path).read_bytes())
    _, *lines = content.decode().splitlines()  # the variables, or "NO ANSWERS."
    return [tuple(line.split("\t")) for line in lines if line]


def _gzipped(path: Path) -> Path:
    return path.with_name(f"{path.name}.gz")


def _standard(text: str) -> str:
    """The queries predate SPARQL 1.0: commas separate terms, and some IRIs lack brackets."""
    return _BARE_IRI.sub(r"<\g<0>>", _COMMENT.sub("", text).replace(",", " ")).strip()

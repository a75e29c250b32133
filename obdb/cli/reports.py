"""The text that `info` and `explain` print."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from rich.filesize import decimal as size_in_words

from obdb.cli.messages import counted
from obdb.formats.writers.terminal_table import harmless

if TYPE_CHECKING:
    from obdb.execution.planning import Explanation

_COUNTS = {
    "triples": "Triples",
    "triples_with_degree": "With a degree",
    "derived_triples": "Derived triples",
    "named_graphs": "Named graphs",
    "terms": "Terms",
    "classes": "Classes",
    "properties": "Properties",
}


def info_text(info: Mapping[str, Any]) -> str:
    facts = {title: f"{info[key]:,}" for key, title in _COUNTS.items()} | {
        "T-norm": info["tnorm"],
        "Size": size_in_words(info["bytes"]),
        "PostgreSQL": info["postgresql"],
        "Format": info["format"],
    }
    names = info["name_index"] or {"bytes": 0, "properties": []}
    sections = {
        "Class tables": [
            f"<{table['class']}>: {table['table']}, {counted(table['rows'], 'row')}, "
            + counted(len(table["columns"]), "column")
            for table in info["class_tables"]
        ],
        "Orders": [_order_text(order) for order in info["orders"]],
        f"Index of names, {size_in_words(names['bytes'])}": [
            f"<{prop}>" for prop in names["properties"]
        ],
        "Declarations": [
            sentence.replace(" For example, ", "\n    For example, ", 1)
            for sentence in info["declarations"]
        ],
        "These look like orders. To reason over one, add its line (obdb: is <urn:obdb:>)": [
            f"{each['declaration']}\n    {each['example']}".rstrip() for each in info["suggestions"]
        ],
    }
    lines = [f"{title:<17}{value}" for title, value in facts.items()]
    for title, entries in sections.items():
        if entries:
            lines += ["", title, *(f"  {entry}" for entry in entries)]
    return harmless("\n".join(lines)) + "\n"


def _order_text(order: Mapping[str, Any]) -> str:
    facts = [order["scheme"], counted(order["nodes"], "node")]
    if order["ranges"]:
        facts.append(counted(order["ranges"], "range"))
    text = f"<{order['property']}>: {', '.join(facts)}, {size_in_words(order['bytes'])}"
    return f"{text}; {order['reason']}" if order["reason"] else text


def explanation_text(explanation: "Explanation") -> str:
    """A script for psql: all but the statement is a comment."""
    lines = [
        *_comments("Rewrites:", explanation.rewrites or ["none"]),
        *_comments("Steps:", explanation.steps),
        explanation.sql.rstrip().removesuffix(";") + ";",
    ]
    if explanation.plan:
        lines += _comments("Plan:", [explanation.plan])
    return "\n".join(lines) + "\n"


def _comments(title: str, texts: Sequence[str]) -> Iterator[str]:
    yield f"-- {title}"
    for text in texts:
        for line in text.splitlines():
            yield f"--   {harmless(line)}"

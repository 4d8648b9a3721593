"""Whether a database's plan finds a record by an index on its ID, and reads no table whole."""

import re
from collections.abc import Callable, Iterator
from typing import Any

# One for each type of column. Nobody is expected to have them, and they can be told from a query's own constants.
STRANGERS = ["-7046029254386353131", "0001-02-03", "9e3779b9-7f4a-7c15-f39c-c0605cedc834"]

Node = dict[str, Any]


def sqlite_finds(steps: list[str], steps_without_id: list[str]) -> bool:
    """The second plan is for the same statement with the ID's indexes barred. If it is the same, none is used."""
    made = {step.split()[1] for step in steps if step.startswith(("CO-ROUTINE ", "MATERIALIZE "))} | {"CONSTANT"}
    reads = [step for step in steps if step.startswith(("SCAN ", "SEARCH ")) and step.split()[1] not in made]
    return steps != steps_without_id and not any(re.search(r"^SCAN| USING AUTOMATIC |\(ANY\(", step) for step in reads)


def postgresql_finds(plan: Node, first_column: Callable[[str], str]) -> bool:
    """`first_column` gives an index's first column, without which the whole index is read. It is empty if computed."""
    finding = [node for node in _nodes(plan) if _has_id(node, "Index Cond")]
    return (
        bool(finding)
        and all(re.search(rf"\b{re.escape(first_column(n['Index Name']))}\b", n["Index Cond"]) for n in finding)
        and not any(map(_scans, _nodes(plan)))
    )


def _nodes(plan: Node) -> Iterator[Node]:
    yield plan
    for child in plan.get("Plans", ()):
        yield from _nodes(child)


def _has_id(node: Node, *keys: str) -> bool:
    return any(stranger in node.get(key, "") for key in keys for stranger in STRANGERS)


def _scans(node: Node) -> bool:
    is_filtered = _has_id(node, "Filter") and not _has_id(node, "Index Cond", "Recheck Cond")
    return is_filtered or node["Node Type"] == "Seq Scan"

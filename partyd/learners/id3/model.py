"""One party's view of an ID3 tree: the whole shape, and the names and labels of its own column only."""

from functools import cached_property
from typing import Any, ClassVar

import msgspec

from partyd.model.model import Model


class Node(msgspec.Struct, kw_only=True, omit_defaults=True):
    owner: int  # a column; a leaf belongs to the class column
    children: list[int] = []
    attribute: int | None = None  # in the owning column: an index into `View.domains`
    branches: list[int] = []  # in the owning column: each child's value, as an index into the domain
    label: str | None = None  # in the class column: the most frequent class, at inner nodes too


class View(Model, kw_only=True):
    learner: ClassVar[str] = "id3"

    nodes: list[Node]  # a node's ID is its position, and the root is first

    @cached_property
    def owners(self) -> set[int]:
        """The columns that own a node."""
        return {node.owner for node in self.nodes}

    @property
    def node_count(self) -> int:
        return len(self.nodes)

    @property
    def used_attributes(self) -> set[int]:
        return {node.attribute for node in self.nodes if node.attribute is not None}

    def to_json(self) -> dict[str, Any]:
        labels = [domain.labels() for domain in self.domains]
        nodes = []
        for number, node in enumerate(self.nodes):
            shown: dict[str, Any] = {"id": number, "owner": node.owner, "children": node.children}
            if node.attribute is not None:
                shown["attribute"] = self.domains[node.attribute].name
                shown["values"] = [labels[node.attribute][value] for value in node.branches]
            if node.label is not None:
                shown["label"] = node.label
            nodes.append(shown)
        return {"model": self.model, "party": self.party, "protocol": self.options["protocol"], "nodes": nodes}

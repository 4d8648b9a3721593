"""One party's view of a tree: the whole shape, and the names and labels of its own column only."""

from functools import cached_property
from typing import Any

import msgspec

from partyd.base.files import FORMAT_VERSION
from partyd.table import Domain


class Node(msgspec.Struct, kw_only=True, omit_defaults=True):
    owner: int  # a column; a leaf belongs to the class column
    children: list[int] = []
    attribute: int | None = None  # in the owning column: an index into `View.domains`
    branches: list[int] = []  # in the owning column: each child's value, as an index into the domain
    label: str | None = None  # in the class column: the most frequent class, at inner nodes too


class Disclosure(msgspec.Struct, frozen=True):
    who: str
    learns: str


class View(msgspec.Struct, kw_only=True, dict=True):
    version: int = FORMAT_VERSION
    model: str
    id: str  # of the session that trained it
    trained: str  # an ISO time
    options: dict[str, str | int | None]  # protocol, max_depth, min_rows, bins, cipher, sum_parts
    party: str
    column: int
    layer: int
    grid: list[list[str]]  # the parties' names, a list for each layer
    roles: dict[str, list[str]]  # party name to roles, such as "judge" and "trio of layer 2"
    disclosures: list[Disclosure]
    coalitions: list[str]  # sentences: who, together, could open what
    domains: list[Domain]  # this column's attributes
    nodes: list[Node]  # a node's ID is its position, and the root is first

    @cached_property
    def owners(self) -> set[int]:
        """The columns that own a node."""
        return {node.owner for node in self.nodes}

    def to_json(self) -> dict[str, Any]:
        """What `partyd show --format json` prints."""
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

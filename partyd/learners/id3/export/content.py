"""An ID3 tree in parts, and whole."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

from msgspec.structs import replace

from partyd.learners.id3.model import Node, View
from partyd.model.export.content import Content, OpenModel, pool_domains, require
from partyd.table import Domain
from partyd.table.cells.dates import date_text


@dataclass(repr=False)
class OpenTree(OpenModel):
    learner: ClassVar[str] = View.learner

    nodes: list[Node]  # each with its label, and each split with its attribute and branches

    def to_json(self) -> dict[str, Any]:
        labels = [domain.labels() for domain in self.domains]
        edges = [list(map(date_text, one.edges)) if one.kind == "date" else one.edges for one in self.domains]
        nodes = []
        for number, node in enumerate(self.nodes):
            shown: dict[str, Any] = {"id": number, "owner": node.owner, "children": node.children}
            if node.attribute is not None:
                domain = self.domains[node.attribute]
                shown["attribute"] = domain.name
                shown["values"] = [labels[node.attribute][value] for value in node.branches]
                if domain.bins:
                    shown["edges"] = edges[node.attribute]
                    shown["bins"] = [value if value < domain.bins else None for value in node.branches]
            nodes.append({**shown, "label": node.label})
        return {**super().to_json(), "nodes": nodes}


class TreeContent(Content, kw_only=True):
    nodes: list[Node]

    @classmethod
    def of(cls, view: View) -> Self:
        """Of an attribute that no node uses, only the name and the kind leave."""
        used = view.used_attributes
        domains = [one if at in used else Domain(one.name, one.kind) for at, one in enumerate(view.domains)]
        return cls(column=view.column, domains=domains, nodes=view.nodes)

    def __post_init__(self) -> None:
        require(bool(self.nodes), "the tree has no root")
        labels = not self.nodes[-1].children and self.nodes[-1].owner == self.column
        for number, node in enumerate(self.nodes):
            require(all(number < child < len(self.nodes) for child in node.children), "the nodes are no tree")
            require(bool(node.children) or node.owner == self.nodes[-1].owner, "the leaves have several owners")
            require(node.label is not None or not labels, "a node lacks its label")
            if node.children and node.owner == self.column:
                attribute = -1 if node.attribute is None else node.attribute
                require(0 <= attribute < len(self.domains), "a split lacks its attribute")
                require(len(node.branches) == len(node.children), "a branch lacks its value")
                require(0 <= min(node.branches) <= max(node.branches) < self.domains[attribute].size, "unknown value")

    def public(self) -> object:
        return [(node.owner, node.children) for node in self.nodes]

    def of_column(self) -> object:
        return self.domains, self.nodes

    def columns_needed(self) -> set[int]:
        return {node.owner for node in self.nodes}

    @classmethod
    def join(cls, model: str, session: str, contents: list[Self]) -> OpenTree:
        columns = {one.column: one for one in contents if one.column is not None}
        domains, starts = pool_domains({column: one.domains for column, one in columns.items()})
        class_column = columns[contents[0].nodes[-1].owner]  # the last node is a leaf
        nodes = []
        for number, labelled in enumerate(class_column.nodes):
            node = Node(owner=labelled.owner, children=labelled.children, label=labelled.label)
            split = columns[node.owner].nodes[number]
            if node.children and split.attribute is not None:
                node = replace(node, attribute=starts[node.owner] + split.attribute, branches=split.branches)
            nodes.append(node)
        return OpenTree(model, session, domains, nodes)

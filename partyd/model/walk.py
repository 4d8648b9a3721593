"""The paper's Algorithm 2, at one party: take records down the tree as far as this party's own nodes go."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Protocol

from partyd.model.view import View
from partyd.table.domain import UNSEEN
from partyd.wire.pb.peer_pb2 import Visit


class Lookup(Protocol):
    def value(self, record: str, attribute: int) -> int | None:
        """The index of the record's value, UNSEEN for one that training never saw, or None without such a record."""

    def may_label(self, record: str, *, looked_up: bool) -> bool:
        """`looked_up` is false if no party has had to find this record on its way here."""


@dataclass(repr=False)
class Walked:
    onward: dict[int, list[Visit]] = field(default_factory=lambda: defaultdict(list))  # by column
    labelled: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    missing: list[str] = field(default_factory=list)


def handler(view: View, visit: Visit) -> int:
    """The column that deals with this visit."""
    return len(view.grid[0]) if visit.stops else view.nodes[visit.node].owner


def walk(view: View, visits: Iterable[Visit], lookup: Lookup) -> Walked:
    walked, pending = Walked(), list(visits)
    while pending:
        visit = pending.pop()
        node = view.nodes[visit.node]
        if (column := handler(view, visit)) != view.column:
            walked.onward[column].append(visit)
        elif visit.stops or node.attribute is None:
            assert node.label is not None
            for record in visit.ids:
                allowed = lookup.may_label(record, looked_up=len(view.nodes) > 1)
                (walked.labelled[node.label] if allowed else walked.missing).append(record)
        else:
            by_value = defaultdict(list)
            for record in visit.ids:
                by_value[lookup.value(record, node.attribute)].append(record)
            walked.missing += by_value.pop(None, [])
            if UNSEEN in by_value:
                pending.append(Visit(node=visit.node, ids=by_value[UNSEEN], stops=True))
            # In the branches' secret order, and so not in the order of the values.
            for child, value in zip(node.children, node.branches, strict=True):
                if value in by_value:
                    pending.append(Visit(node=child, ids=by_value[value]))
    return walked

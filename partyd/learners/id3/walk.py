"""The paper's Algorithm 2, at one party: take records down the tree as far as this party's own nodes go."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, field

from partyd.crypto.arrays import Array
from partyd.learners.id3.model import View
from partyd.table.domain import UNSEEN
from partyd.wire.pb.peer_pb2 import Visit


@dataclass(repr=False)
class Batch:
    """What this party knows of the records that it is to walk."""

    places: Mapping[str, int]  # by ID: where it stands in `codes`
    codes: Mapping[int, Array]  # by attribute
    lacking: Set[str]  # these stop where a record is needed
    barred: Set[str]  # and these wherever they are


@dataclass(repr=False)
class Walked:
    onward: dict[int, list[Visit]] = field(default_factory=lambda: defaultdict(list))  # by column
    labelled: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    missing: list[str] = field(default_factory=list)


def handler(view: View, visit: Visit) -> int:
    """The column that deals with this visit."""
    return len(view.grid[0]) if visit.stops else view.nodes[visit.node].owner


def walk(view: View, visits: Iterable[Visit], batch: Batch) -> Walked:
    walked, pending = Walked(), list(visits)

    def without(stopped: Set[str], ids: Iterable[str]) -> list[str]:
        walked.missing += [record for record in ids if record in stopped]
        return [record for record in ids if record not in stopped]

    while pending:
        visit = pending.pop()
        node = view.nodes[visit.node]
        if (column := handler(view, visit)) != view.column:
            walked.onward[column].append(visit)
            continue
        ids = without(batch.barred, visit.ids)
        # A label needs no record, unless the tree is one leaf and so no party has had to find one.
        if len(view.nodes) == 1 or (node.children and not visit.stops):
            ids = without(batch.lacking, ids)
        if visit.stops or node.attribute is None:
            assert node.label is not None
            for record in ids:
                walked.labelled[node.label].append(record)
        else:
            by_value = defaultdict(list)
            for record in ids:
                by_value[int(batch.codes[node.attribute][batch.places[record]])].append(record)
            if UNSEEN in by_value:
                pending.append(Visit(node=visit.node, ids=by_value[UNSEEN], stops=True))
            # In the branches' secret order, and so not in the order of the values.
            for child, value in zip(node.children, node.branches, strict=True):
                if value in by_value:
                    pending.append(Visit(node=child, ids=by_value[value]))
    return walked

"""The public skeleton of a tree: its shape, and the column that owns each node."""

from dataclasses import dataclass, field

import msgspec


class RoundDone(msgspec.Struct):
    """A checkpoint. The totals are those of the whole session so far."""

    ids: list[int]
    owners: list[int]
    branches: list[int]
    costs: list[int]
    seconds: float


@dataclass
class Skeleton:
    rounds: list[RoundDone] = field(default_factory=list)
    open: dict[int, int] = field(default_factory=lambda: {0: 0})  # the depth of each, oldest first
    decision_nodes: int = 0
    leaves: int = 0
    depth: int = 0

    def next_batch(self, limit: int) -> list[int]:
        """The newest open nodes. Going depth-first bounds what the parties must remember."""
        return list(self.open)[-limit:]

    def grow(self, done: RoundDone) -> None:
        next_id = self.decision_nodes + self.leaves + len(self.open)
        for number, branches in zip(done.ids, done.branches, strict=True):
            depth = self.open.pop(number)
            self.depth = max(self.depth, depth)
            self.open.update(dict.fromkeys(range(next_id, next_id := next_id + branches), depth + 1))
            self.decision_nodes += branches > 0
            self.leaves += branches == 0
        self.rounds.append(done)

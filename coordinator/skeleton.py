"""The public skeleton of a model: its shape, and the column that owns each step. Each learner has a subclass."""

from abc import ABC, abstractmethod

import msgspec

from partyd.terms.learners import learner_of
from partyd.wire.pb.session_pb2 import Progress, Summary, Terms

_UNREADABLE_NODES = 2000


class RoundDone(msgspec.Struct, omit_defaults=True):
    """A checkpoint. The totals are those of the whole session so far."""

    ids: list[int]
    owners: list[int]
    branches: list[int]
    costs: list[int]
    seconds: float
    trees_kept: int = 0  # if early stopping ended the training with this round


class Skeleton(ABC):
    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self.rounds: list[RoundDone] = []

    def grow(self, done: RoundDone) -> None:
        self.rounds.append(done)

    def advice(self) -> str | None:
        """What the operator should hear of the model so far. Each text is told once."""
        return None

    @abstractmethod
    def next_batch(self, limit: int) -> list[int]:
        """The steps of the next round, or none if the model is finished."""

    @abstractmethod
    def progress(self) -> Progress: ...

    @abstractmethod
    def summary(self) -> Summary:
        """The model's size."""


class TreeSkeleton(Skeleton):
    """A step is a node."""

    def __init__(self, terms: Terms) -> None:
        super().__init__(terms)
        self._open = {0: 0}  # the depth of each open node, oldest first
        self._decision_nodes = 0
        self._leaves = 0
        self._depth = 0

    def next_batch(self, limit: int) -> list[int]:
        """The newest open nodes. Going depth-first bounds what the parties must remember."""
        return list(self._open)[-limit:]

    def grow(self, done: RoundDone) -> None:
        super().grow(done)
        next_id = self._decision_nodes + self._leaves + len(self._open)
        for number, branches in zip(done.ids, done.branches, strict=True):
            depth = self._open.pop(number)
            self._depth = max(self._depth, depth)
            self._open.update(dict.fromkeys(range(next_id, next_id + branches), depth + 1))
            next_id += branches
            self._decision_nodes += branches > 0
            self._leaves += branches == 0

    def advice(self) -> str | None:
        nodes = self._decision_nodes + self._leaves + len(self._open)
        if not self._open or nodes < _UNREADABLE_NODES:
            return None
        mend = "a lower --significance or --max-depth" if self.terms.HasField("significance") else "--prune"
        passed = _UNREADABLE_NODES * 10 ** (len(str(nodes // _UNREADABLE_NODES)) - 1)
        return (
            f"The tree has passed {passed:,} nodes and still grows. Nobody can read so many, and on noisy data they "
            f"fit the noise. Consider stopping, and training with {mend}."
        )

    def progress(self) -> Progress:
        return Progress(nodes_done=self._decision_nodes + self._leaves, nodes_open=len(self._open), depth=self._depth)

    def summary(self) -> Summary:
        return Summary(decision_nodes=self._decision_nodes, leaves=self._leaves, depth=self._depth)


class BoostedSkeleton(Skeleton):
    """A step is a level, and a round is a tree."""

    @property
    def _kept(self) -> int:
        return self.rounds[-1].trees_kept if self.rounds else 0

    def next_batch(self, limit: int) -> list[int]:
        done, depth = len(self.rounds), self.terms.max_depth
        return list(range(done * depth, (done + 1) * depth)) if done < self.terms.trees and not self._kept else []

    def progress(self) -> Progress:
        done, depth = len(self.rounds), self.terms.max_depth
        nodes = (2 << depth) - 1
        return Progress(
            trees_done=done,
            trees=self.terms.trees,
            nodes_done=done * nodes,
            nodes_open=0 if self._kept else (self.terms.trees - done) * nodes,
            depth=depth,
        )

    def summary(self) -> Summary:
        trees, depth = self._kept or self.terms.trees, self.terms.max_depth
        leaves = trees << depth
        return Summary(
            trees_grown=len(self.rounds) if self._kept else 0,
            learner=self.terms.learner,
            trees=trees,
            decision_nodes=leaves - trees,
            leaves=leaves,
            depth=depth,
        )


_SKELETONS: dict[str, type[Skeleton]] = {"id3": TreeSkeleton, "boost": BoostedSkeleton}


def new_skeleton(terms: Terms) -> Skeleton:
    return _SKELETONS[learner_of(terms)](terms)

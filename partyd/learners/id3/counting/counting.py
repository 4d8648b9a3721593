"""What ID3 asks of a protocol. Every answer is additive shares at the judges, and zeros at the other parties."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from partyd.crypto.arrays import Words
from partyd.learners.id3.judges import Judges
from partyd.learners.id3.tree import OpenNode
from partyd.protocols.context import Context


class Counting(ABC):
    def __init__(self, judges: Judges) -> None:
        self.judges = judges
        self.prepared = judges.prepared

    async def start(self, ctx: Context) -> None:  # noqa: B027
        """Work that is done once, before the first round."""

    @abstractmethod
    async def class_counts(self, ctx: Context, nodes: Sequence[OpenNode]) -> Words:
        """The rows of each node and class, as uint32."""

    @abstractmethod
    async def scores(self, ctx: Context, nodes: Sequence[OpenNode]) -> Words:
        """The score of each node and candidate attribute, as `Judges.scores` defines it."""

    async def attributes_left(self, ctx: Context, nodes: Sequence[OpenNode]) -> Words:
        """The unused attributes of each node. Each split uses one, so the depth tells."""
        left = np.array([len(self.prepared.census.sizes) - node.depth for node in nodes], np.uint32)
        return left if ctx.me == self.prepared.grid.judge_pair[0] else np.zeros_like(left)

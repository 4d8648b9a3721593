"""What boosting asks of whoever holds the rows.

Sums come as additive shares at the judges, and as zeros at the other parties. Their axes are the node, G and H, the
margin, and lastly the sum over all of the node's rows followed by that over the rows that pass each test.
"""

from abc import ABC, abstractmethod

from partyd.crypto.arrays import Words
from partyd.learners.boosting.model import Level, Test, Tree
from partyd.learners.boosting.sizes import Sizes
from partyd.learners.boosting.start import Start
from partyd.protocols.context import Context
from partyd.training.prepared import Prepared


class Rows(ABC):
    def __init__(self, prepared: Prepared, sizes: Sizes, tests: list[Test]) -> None:
        self.prepared = prepared
        self.sizes = sizes
        self.tests = tests  # of this party's column

    @abstractmethod
    async def start(self, ctx: Context, start: Start | None) -> None:
        """Set every row's margins to `base`. Only the class column has a `start`."""

    @abstractmethod
    async def add_tree(self, ctx: Context, tree: Tree) -> None:
        """Add each row's leaf to its margins."""

    @abstractmethod
    async def root_sums(self, ctx: Context) -> Words:
        """Work out each row's gradients from its margins, and put it at the root."""

    @abstractmethod
    async def descend(self, ctx: Context, depth: int, level: Level) -> Words:
        """Move each row down by this level's test. The sums are those of each node's child for a pass."""

    @abstractmethod
    async def hand_out(self, ctx: Context, tree: Tree, leaves: Words) -> None:
        """From the judges' shares of the leaves, fill in what this party keeps of them."""

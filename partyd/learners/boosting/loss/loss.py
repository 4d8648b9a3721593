"""What boosting asks of a loss.

g and h have 8 bits after the point. They are rounded so that their sums are right on average, however small they are.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from partyd.crypto.arrays import Array
from partyd.engines.judges import Judges
from partyd.engines.rows import RowEngine
from partyd.engines.secret import Secret
from partyd.learners.boosting.loss.start import ClassColumn, Start
from partyd.learners.boosting.model import Validation
from partyd.protocols.context import Context

GRADIENT_BITS = 8


@dataclass(repr=False)
class Block:
    """Some rows, by margin and row, and who holds them."""

    engine: RowEngine
    margins: Secret
    labels: Secret
    bound: float  # public: no margin is past it in size


class Loss(ABC):
    label_is_number: ClassVar[bool]
    word: ClassVar[type[np.unsignedinteger]]  # of margins and labels, for `gradients`. The rest takes 64-bit words
    label_bits: ClassVar[int]  # after the point, for `gradients`
    fine_label_bits: ClassVar[int]  # and for the rest
    fine_gradient_bits: ClassVar[int]
    loss_bits: ClassVar[int]
    most_h: ClassVar[int]  # for one row, as a word

    @abstractmethod
    async def start(self, ctx: Context, column: ClassColumn) -> Start:
        """At each party of the class column."""

    @abstractmethod
    async def gradients(self, ctx: Context, block: Block) -> Secret:
        """g and h along a new first axis, rounded at random."""

    @abstractmethod
    async def fine_gradients(self, ctx: Context, block: Block, *, repeatably: bool) -> Secret:
        """The same before rounding. `repeatably`, equal margins and labels give equal words."""

    @abstractmethod
    def largest_gain(self, rows: int, l2: float) -> float:
        """A bound on the sum of G²/(H + λ) over a level's nodes, for one margin."""

    @abstractmethod
    def link(self, margins: Array) -> Array:
        """From a row of open margins for each record, to a row of what an asker is told."""

    @abstractmethod
    async def losses(self, ctx: Context, block: Block) -> Secret:
        """For each margin and row. Equal margins and labels give equal words."""

    @abstractmethod
    async def tallies(self, ctx: Context, block: Block) -> Secret:
        """Counts or sums over the rows, from which a model's measures follow."""

    @abstractmethod
    def no_tallies(self, judges: Judges, margins: int) -> Secret:
        """Zeros in their shape."""

    @abstractmethod
    def validation(self, start: Start, rows: int, losses: list[float], tallies: Array) -> Validation:
        """At the class column, from the opened tallies, and the mean loss after each tree in units of the scale."""

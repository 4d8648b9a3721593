"""The losses. Each says where the margins start, what a row's gradients are, and what a margin means.

g and h have 8 bits after the point, and are rounded at random, so that their sums are right on average however small
they are.
"""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from partyd.crypto.arrays import Array
from partyd.engines.rows import Curves, RowEngine
from partyd.engines.secret import Secret
from partyd.learners.boosting.model import MARGIN_BITS
from partyd.learners.boosting.start import ClassColumn, Start, sigmoid, start_for_classes, start_for_numbers
from partyd.protocols.context import Context

GRADIENT_BITS = 8

_ONE = 1 << GRADIENT_BITS


class Loss(ABC):
    label_is_number: ClassVar[bool]
    word: ClassVar[type[np.unsignedinteger]]  # of margins and labels
    label_bits: ClassVar[int]  # after the point
    most_h: ClassVar[int]  # for one row, as a word

    @abstractmethod
    async def start(self, ctx: Context, column: ClassColumn) -> Start:
        """At each party of the class column."""

    @abstractmethod
    async def gradients(self, ctx: Context, engine: RowEngine, margins: Secret, labels: Secret, bound: float) -> Secret:
        """g and h, along a new first axis. No margin is past the public `bound` in size."""

    @abstractmethod
    def largest_gain(self, rows: int, l2: float) -> float:
        """A bound on the sum of G²/(H + λ) over a level's nodes, for one margin."""

    @abstractmethod
    def link(self, margins: Array) -> Array:
        """From a row of open margins for each record, to a row of what an asker is told."""


class LogLoss(Loss):
    """For classes. With more than two, each has a margin against the rest."""

    label_is_number = False
    word = np.uint32
    label_bits = GRADIENT_BITS
    most_h = _ONE // 4 + 1

    _P_AND_H = Curves(lambda x: np.stack([sigmoid(x), sigmoid(x) * sigmoid(-x)]), above=(1, 0))

    async def start(self, ctx: Context, column: ClassColumn) -> Start:
        return await start_for_classes(ctx, column)

    async def gradients(self, ctx: Context, engine: RowEngine, margins: Secret, labels: Secret, bound: float) -> Secret:
        """g = p - y and h = p(1 - p)."""
        curves = await engine.apply(ctx, self._P_AND_H, margins, bound, GRADIENT_BITS)
        return Secret.stack([curves[0] - labels, curves[1]])

    def largest_gain(self, rows: int, l2: float) -> float:
        return 1.3 * rows**2 / l2

    def link(self, margins: Array) -> Array:
        """Each class's probability."""
        logs = -np.logaddexp(0, -margins)
        if margins.shape[1] == 1:
            logs = np.hstack([-np.logaddexp(0, margins), logs])
        chances = np.exp(logs - logs.max(axis=1, keepdims=True))
        scaled: Array = chances / chances.sum(axis=1, keepdims=True)
        return scaled


class SquaredError(Loss):
    """For a number. Labels and margins are in units of about a standard deviation, and g² has a mean of 1 at most."""

    label_is_number = True
    word = np.uint64
    label_bits = MARGIN_BITS
    most_h = _ONE

    async def start(self, ctx: Context, column: ClassColumn) -> Start:
        return await start_for_numbers(ctx, column)

    async def gradients(self, ctx: Context, engine: RowEngine, margins: Secret, labels: Secret, bound: float) -> Secret:
        """g = margin - y and h = 1."""
        g = await engine.rescale(ctx, margins - labels, GRADIENT_BITS)
        return Secret.stack([g, g.constant(1)])

    def largest_gain(self, rows: int, l2: float) -> float:
        return 1.3 * rows

    def link(self, margins: Array) -> Array:
        return margins


def loss_of(task: str) -> Loss:
    return SquaredError() if task == "regress" else LogLoss()

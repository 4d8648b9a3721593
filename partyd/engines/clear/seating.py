"""One process holds all rows, and judges too. It sends nothing, and rounds with coins from a fixed seed."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from partyd.crypto.arrays import Words
from partyd.engines.clear.judges import ClearJudges
from partyd.engines.clear.work import Work
from partyd.engines.judges import Ranges
from partyd.engines.own.rows import OwnRows
from partyd.engines.rows import Curves, save
from partyd.engines.seating import OPEN_TO_PARTIES, Seating
from partyd.engines.secret import Secret
from partyd.protocols.context import Context
from partyd.protocols.meter import Meter
from partyd.wire.pb.peer_pb2 import Frame

ALONE = "alone"


class _Nobody:
    async def send(self, receiver: str, frame: Frame) -> int:
        raise RuntimeError("the clear engine has no peers")

    async def receive(self, sender: str, step: str, kind: str) -> Frame:
        raise RuntimeError("the clear engine has no peers")


def context_alone() -> Context:
    return Context(ALONE, _Nobody(), Meter())


class ClearRows(OwnRows):
    def __init__(self, work: Work) -> None:
        dice = np.random.default_rng(0)
        super().__init__(coins=lambda like: dice.integers(1 << 32, size=like.shape, dtype=np.uint32))
        self._work = work

    async def rescale(self, ctx: Context, x: Secret, scale: int) -> Secret:
        self._work.roundings += math.prod(x.shape)
        return await super().rescale(ctx, x, scale)

    async def apply_finely(self, ctx: Context, curves: Curves, x: Secret, bound: float, *, repeatably: bool) -> Secret:
        self._work.roundings += math.prod(x.shape)
        return await super().apply_finely(ctx, curves, x, bound, repeatably=repeatably)

    async def apply(self, ctx: Context, curves: Curves, x: Secret, bound: float, scale: int) -> Secret:
        self._work.roundings += math.prod(x.shape)
        return await super().apply(ctx, curves, x, bound, scale)


@dataclass(repr=False)
class ClearSeating(Seating):
    work: Work

    @classmethod
    def of(cls, ranges: Ranges) -> Self:
        work = Work()
        return cls({1: ClearRows(work)}, ClearJudges(ranges, ALONE, work), {}, work)

    async def _to_judges(self, ctx: Context, own: Words, bits: int) -> Words:
        self.work.products += own.size * self.judges.ranges.rows * (own.ndim == 4)  # only a table's sums have four axes
        return own

    async def hand_out(self, ctx: Context, leaves: Secret) -> dict[int, bytes]:
        return {OPEN_TO_PARTIES: save(leaves)}

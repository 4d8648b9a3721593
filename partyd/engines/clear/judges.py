"""The judges' work in floating point."""

import numpy as np

from partyd.crypto.arrays import Array
from partyd.engines.clear.work import Work
from partyd.engines.judges import STEP_LIMIT, STEP_SCALE, Best, Choice, Judges, Ranges
from partyd.engines.own.rows import numbers_of
from partyd.engines.secret import Secret, fixed_point
from partyd.protocols.context import Context


class ClearJudges(Judges):
    def __init__(self, ranges: Ranges, me: str, work: Work) -> None:
        super().__init__(ranges, me, (me, me))
        self._work = work

    async def gains(self, ctx: Context, sums: Secret) -> Secret:
        ranges = self.ranges
        g, h = numbers_of(sums).astype(float).swapaxes(0, 1)
        d, d_pass = h[..., :1] + 2 * ranges.l2, h[..., 1:] + ranges.l2
        gains = (g[..., 1:] * d - g[..., :1] * d_pass) ** 2 / (d * d_pass * (d - d_pass)) / 2**ranges.scale
        self._work.gains += gains.size
        words = fixed_point(gains.clip(max=2.0 ** (ranges.unit + ranges.most) * 0.999), ranges.gain_scale, np.uint64)
        return self.hold(words.sum(axis=(0, 1), dtype=np.uint64), 64, ranges.gain_scale)

    async def best(self, ctx: Context, gains: Secret, owners: Array) -> Best:
        return Best(owners, np.array([numbers_of(gains).argmax()]))

    async def open_best(self, ctx: Context, best: Best) -> Choice:
        assert best.held is not None
        column = int(best.owners[best.held[0]])
        return Choice(column, int(best.held[0] - (best.owners < column).sum()))

    async def pick(self, ctx: Context, best: Best, sums: Secret) -> Secret:
        assert best.held is not None
        return sums[..., best.held[0]]

    async def divide(self, ctx: Context, sums: Secret, rate: float) -> Secret:
        g, h = numbers_of(sums).swapaxes(0, 1)
        self._work.quotients += g.size
        steps = rate * (-g / (h + self.ranges.l2)).clip(-STEP_LIMIT, STEP_LIMIT)
        return self.hold(fixed_point(steps, STEP_SCALE, np.uint64), 64, STEP_SCALE)

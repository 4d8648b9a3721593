"""The judges' work in floating point."""

import numpy as np

from partyd.crypto.arrays import Array, Words
from partyd.engines.clear.work import Work
from partyd.engines.judges import STEP_LIMIT, STEP_SCALE, Best, Choice, Judges, Ranges
from partyd.engines.own.rows import numbers_of
from partyd.engines.secret import Secret, fixed_point
from partyd.protocols.context import Context


class ClearJudges(Judges):
    def __init__(self, ranges: Ranges, me: str, work: Work) -> None:
        super().__init__(ranges, me, (me, me))
        self._work = work

    async def gains(self, ctx: Context, sums: Secret, ways: Secret | None = None) -> Secret:
        ranges = self.ranges
        g, h = numbers_of(sums).astype(float).swapaxes(0, 1)
        d, d_pass = h[..., :1] + 2 * ranges.l2, h[..., 1:] + ranges.l2
        roots = g[..., 1:] * d - g[..., :1] * d_pass
        gains = roots**2 / (d * d_pass * (d - d_pass)) / 2**ranges.scale
        if ways is not None:
            if_lower, if_higher = numbers_of(ways)
            gains *= 1 - np.where(roots < 0, if_higher, if_lower)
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

    async def is_negative(self, ctx: Context, x: Secret, bits: int) -> Secret:
        return self.hold((numbers_of(x) < 0).astype(np.uint64), 64, 0)

    async def where(self, ctx: Context, bits: Secret, values: Secret) -> Secret:
        return values * numbers_of(bits)

    async def floor(self, ctx: Context, x: Secret, scale: int) -> Secret:
        return self.hold((numbers_of(x) >> x.scale - scale).view(np.uint64), 64, scale)

    async def _fresh(self, ctx: Context, x: Secret) -> Words:
        return x.shares[0]

    async def open_to(self, ctx: Context, x: Secret, receivers: list[str]) -> Array:
        return numbers_of(x) / 2.0**x.scale

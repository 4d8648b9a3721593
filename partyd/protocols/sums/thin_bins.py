"""The questions that keep a search for bin edges from making a bin of too few rows.

An edge depends on those before it, so only the search itself can tell every bin's size. `check_outlook` comes before
any edge, and stops what the layers' own counts foretell. The other checks stand around each edge. They are exact, and
the search opens no number with under `least` rows between it and the edge before.
"""

import math
from dataclasses import dataclass

import numpy as np

from partyd.crypto.arrays import Array
from partyd.protocols.context import Context
from partyd.protocols.sums.tally import Tally

_UNIT = 1 << 16  # fractions of a row are summed in fixed point


class ThinBins(Exception):
    def __init__(self, attribute: int) -> None:
        self.attribute = attribute  # its position


@dataclass
class BinGuard:
    tally: Tally
    least: int  # at most one more than `total_rows`
    total_rows: int

    def own_part(self, ctx: Context) -> int:
        """What this party takes off its count, so that the sum is short by `least`."""
        return self.least if ctx.me == self.tally.group[0] else 0

    async def any_thin(self, ctx: Context, counts: Array) -> bool:
        """Whether any of these pooled counts is too small, and not which."""
        return await self.tally.any_negative(ctx, counts - self.own_part(ctx), self.total_rows + 1)

    async def under(self, ctx: Context, counts: list[int], times: list[int]) -> Array:
        """For each pooled count: is it under `times` × `least`? It may be up to 2 × `times` × `total_rows`."""
        surplus = np.array(counts, np.int64) - np.array(times, np.int64) * self.own_part(ctx)
        return await self.tally.negative(ctx, surplus, 2 * max(times, default=1) * (self.total_rows + 1))

    async def require(self, ctx: Context, attributes: list[int], counts: list[int], times: list[int]) -> None:
        refuse_first(attributes, await self.under(ctx, counts, times))

    async def check_outlook(self, ctx: Context, attributes: list[int], numbers: list[Array], bins: int) -> None:
        """Refuse where the layers' own even shares do not add up to a bin."""
        shares = [_thinnest_share(own, bins) for own in numbers]
        await self.require(ctx, attributes, shares, [_UNIT] * len(shares))


def refuse_first(attributes: list[int], is_thin: Array) -> None:
    if is_thin.any():
        raise ThinBins(attributes[int(is_thin.argmax())])


def most_ties(numbers: Array) -> int:
    """How often the most frequent number occurs."""
    return int(np.unique(numbers, return_counts=True)[1].max(initial=0))


def _thinnest_share(numbers: Array, bins: int) -> int:
    """In fixed point, the least even share of these sorted numbers, binned alone: at the start, or after a spike."""
    thinnest, rest = _even_share(numbers, bins), numbers
    while bins > 1 and len(rest):
        share = math.ceil(len(rest) / bins)
        edge = rest[share - 1]
        first, end = np.searchsorted(rest, edge, "left"), np.searchsorted(rest, edge, "right")
        rest = rest[:first] if end == len(rest) else rest[end:]
        bins -= 1
        if end - first > share and len(rest):
            thinnest = min(thinnest, _even_share(rest, bins))
    return thinnest


def _even_share(numbers: Array, bins: int) -> int:
    """Of sorted numbers, which fill no more bins than they have different values."""
    different = 1 + int(np.count_nonzero(numbers[1:] != numbers[:-1]))
    filled = min(bins, different)
    return math.ceil(len(numbers) * _UNIT / filled)

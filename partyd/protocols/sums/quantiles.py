"""The bin edges of numbers that a group holds together, by a search that opens only comparisons of secure sums.

Each comparison's answer follows from the edge that the search ends on, so the group learns the edges and no more.
The edges do not depend on how the numbers fall among the parties.
"""

from dataclasses import dataclass, field
from itertools import count

import numpy as np

from partyd.crypto.arrays import Array
from partyd.protocols.context import Context, building_block
from partyd.protocols.sums.tally import Tally

_SIGN = np.uint64(1 << 63)


@dataclass
class Bins:
    edges: list[float] = field(default_factory=list)
    top: float | None = None  # the largest number, if it fills a share alone and so closes the last bin


@dataclass
class _Search:
    rest: Array  # this party's sorted ranks that are in no bin yet
    bins_left: int
    bins: Bins = field(default_factory=Bins)


def _ranks(numbers: Array) -> Array:
    """Unsigned words in the same order as the floats."""
    words = (numbers + 0.0).view(np.uint64)
    return np.sort(np.where(words >= _SIGN, ~words, words | _SIGN))


def _number(rank: np.uint64) -> float:
    return float((rank ^ _SIGN if rank >= _SIGN else ~rank).view(np.float64))


@building_block("binning")
async def pooled_bins(ctx: Context, tally: Tally, attributes: list[Array], bins: int, total_rows: int) -> list[Bins]:
    """Each edge is the least number that gives its bin an even share of the rows above the edge before it."""
    searches = [_Search(_ranks(numbers), bins) for numbers in attributes]
    active = searches
    for turn in count():
        step = ctx.at(f"edge-{turn}")
        # The last bin needs no edge, unless the largest number has taken that place.
        active = [search for search in active if search.bins_left > (search.bins.top is None)]
        rows_left = await tally.any(step.at("rows-left"), np.array([len(search.rest) > 0 for search in active]))
        active = [search for search, is_left in zip(active, rows_left, strict=True) if is_left]
        if not active:
            break
        edges = await _even_shares(step, tally, active, bins * total_rows)
        has_more = [bool((search.rest[-1:] > edge).any()) for search, edge in zip(active, edges, strict=True)]
        rows_above = await tally.any(step.at("rows-above"), np.array(has_more))
        for search, edge, is_above in zip(active, edges, rows_above, strict=True):
            search.bins_left -= 1
            if is_above or search.bins.top is not None:
                search.bins.edges.append(_number(edge))
                search.rest = search.rest[search.rest > edge]
            else:
                search.bins.top = _number(edge)
                search.rest = search.rest[search.rest < edge]
    return [search.bins for search in searches]


async def _even_shares(ctx: Context, tally: Tally, searches: list[_Search], bound: int) -> Array:
    """Find each search's next edge, a digit at a time. Wide digits save round trips, and cost comparisons."""
    digit_bits = 8 if len(searches) <= 8 else 4
    edges = np.zeros(len(searches), np.uint64)
    for shift in range(64 - digit_bits, -1, -digit_bits):
        probes = edges[:, None] + ((np.arange(1, 1 << digit_bits, dtype=np.uint64) << shift) - 1)
        surplus = [
            search.bins_left * np.searchsorted(search.rest, row, "right") - len(search.rest)
            for search, row in zip(searches, probes, strict=True)
        ]
        too_low = await tally.negative(ctx.at(f"bit-{shift}"), np.array(surplus), bound)
        edges += too_low.sum(axis=1, dtype=np.uint64) << shift
    return edges

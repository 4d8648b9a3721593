"""The bin edges of numbers that a group holds together, by a search that opens only comparisons of secure sums.

Each comparison's answer follows from the edge that the search ends on, so the group learns the edges and no more.
The edges do not depend on how the numbers fall among the parties. Under a least size for bins, the group also
learns at each edge whether an even share of the rows that are left reaches that size.
"""

from dataclasses import dataclass, field
from itertools import count

import numpy as np

from partyd.crypto.arrays import Array
from partyd.protocols.context import Context, building_block
from partyd.protocols.sums.ranks import least_ranks, number_of, sorted_ranks
from partyd.protocols.sums.tally import Tally
from partyd.protocols.sums.thin_bins import BinGuard, most_ties, refuse_first


@dataclass
class Bins:
    edges: list[float] = field(default_factory=list)
    top: float | None = None  # the largest number, if it fills a share alone and so closes the last bin


@dataclass
class _Search:
    attribute: int
    rest: Array  # this party's sorted ranks that are in no bin yet
    bins_left: int
    bins: Bins = field(default_factory=Bins)
    short: bool = False  # an even share of the pooled rest is too thin, so only ties can fill the next bin

    def needs_edge(self) -> bool:
        """The last bin needs none, unless the largest number has taken that place."""
        return self.bins_left > (1 if self.bins.top is None else 0)

    def cut(self, edge: np.uint64, rows_above: bool) -> int:
        """Close a bin, and give this party's rows in it."""
        before = len(self.rest)
        self.bins_left -= 1
        if rows_above or self.bins.top is not None:
            self.bins.edges.append(number_of(edge))
            self.rest = self.rest[np.searchsorted(self.rest, edge, "right") :]
        else:
            self.bins.top = number_of(edge)
            self.rest = self.rest[: np.searchsorted(self.rest, edge, "left")]
        return before - len(self.rest)


@building_block("binning")
async def pooled_bins(
    ctx: Context, tally: Tally, attributes: list[Array], bins: int, total_rows: int, least: int = 0
) -> list[Bins]:
    """Each edge is the least number that gives its bin an even share of the rows above the edge before it.

    Raises `ThinBins` at every party rather than give a bin with under `least` rows.
    """
    searches = [_Search(n, sorted_ranks(numbers), bins) for n, numbers in enumerate(attributes)]
    guard = BinGuard(tally, least, total_rows) if least > 1 else None
    active = searches
    for turn in count():
        step = ctx.at(f"edge-{turn}")
        if not guard:  # which has to see the last bin too
            active = [search for search in active if search.needs_edge()]
        rows_left = await tally.any(step.at("rows-left"), np.array([len(search.rest) > 0 for search in active]))
        active = [search for search, is_left in zip(active, rows_left, strict=True) if is_left]
        if guard:
            if turn == 0:
                await guard.check_outlook(step.at("outlook"), _named(active), [one.rest for one in active], bins)
            await _check_rest(step.at("before"), guard, active)
            active = [search for search in active if search.needs_edge()]
        if not active:
            break
        edges = await _next_edges(step, tally, active, bins * total_rows, guard)
        if guard:
            await _check_edges(step.at("ties"), tally, active, edges, bins * total_rows)
        has_more = [bool((search.rest[-1:] > edge).any()) for search, edge in zip(active, edges, strict=True)]
        rows_above = await tally.any(step.at("rows-above"), np.array(has_more))
        rows = [search.cut(edge, above) for search, edge, above in zip(active, edges, rows_above, strict=True)]
        if guard:
            await guard.require(step.at("after"), _named(active), rows, [1] * len(active))
    return [search.bins for search in searches]


async def _next_edges(ctx: Context, tally: Tally, searches: list[_Search], bound: int, guard: BinGuard | None) -> Array:
    if len(tally.group) == 1:  # which has all the numbers, and can look the edge up
        shares = [guard.least if guard and one.short else -(-len(one.rest) // one.bins_left) for one in searches]
        return np.array([one.rest[share - 1] for one, share in zip(searches, shares, strict=True)], np.uint64)

    def surplus(search: _Search, probes: Array) -> Array:
        rows: Array = np.searchsorted(search.rest, probes, "right")
        if guard and search.short:
            rows -= guard.own_part(ctx)
        else:
            rows = search.bins_left * rows - len(search.rest)
        return rows

    async def too_low(step: Context, probes: Array) -> Array:
        return await tally.negative(step, np.array(list(map(surplus, searches, probes))), bound)

    return await least_ranks(ctx, len(searches), too_low, narrow=len(searches) > 8)


def _named(searches: list[_Search]) -> list[int]:
    return [search.attribute for search in searches]


async def _check_rest(ctx: Context, guard: BinGuard, searches: list[_Search]) -> None:
    """The rows left must fill a bin. So must an even share of them, with as many ties as its edge could have."""
    rows, shares = [len(one.rest) for one in searches], [one.bins_left for one in searches]
    await guard.require(ctx.at("rest"), _named(searches), rows, [1] * len(searches))
    with_ties = [len(one.rest) + one.bins_left * most_ties(one.rest) for one in searches]
    await guard.require(ctx.at("with-ties"), _named(searches), with_ties, shares)
    for search, is_short in zip(searches, await guard.under(ctx.at("share"), rows, shares), strict=True):
        search.short = is_short


async def _check_edges(ctx: Context, tally: Tally, searches: list[_Search], edges: Array, bound: int) -> None:
    """A short search has found the first number that fills a bin. It is the edge only if no lower one fills a share."""
    surpluses = [
        search.bins_left * np.searchsorted(search.rest, edge, "left") - len(search.rest)
        for search, edge in zip(searches, edges, strict=True)
    ]
    refuse_first(_named(searches), ~await tally.negative(ctx, np.array(surpluses), bound))

"""The order of a ring sum's parties, and whether one organisation's seats in it could read what others add."""

from itertools import pairwise
from typing import TypeVar

from partyd.grid.grid_file import Grid

T = TypeVar("T")


def ring_between(ends: tuple[str, str], parties: list[str]) -> list[str]:
    """A ring through the parties that starts and ends at these two."""
    return [ends[0], *(party for party in parties if party not in ends), ends[1]]


def different_rings(ring: list[T], parts: int) -> list[list[T]]:
    """Up to `parts` distinct orders with the same two ends. Zigzags through the middle share few neighbours."""
    first, *middle, last = ring
    zigzag = [(step + 1) // 2 * (1 if step % 2 else -1) for step in range(len(middle))]
    turns = range(max(1, min(parts, len(middle))))
    return [[first, *(middle[(turn + step) % len(middle)] for step in zigzag), last] for turn in turns]


def is_exposed(grid: Grid, ring: list[str], parts: int) -> bool:
    """Whether some organisation's seats surround others, and so see what goes in to those and what comes out.

    An end's share hides its input, and those of all who are linked to it, in any of the orders, past that organisation.
    """
    organisations = list(map(grid.organisation, ring))
    for organisation in {one for one in organisations if organisations.count(one) > 1}:
        links: dict[str, set[str]] = {party: set() for party in ring if grid.organisation(party) != organisation}
        for order in different_rings(ring, parts):
            for one, other in pairwise(order):
                if one in links and other in links:
                    links[one].add(other)
                    links[other].add(one)
        hidden = [ring[0], ring[-1]]
        while hidden:
            hidden += links.pop(hidden.pop(), ())
        if links:
            return True
    return False


def column_ring(grid: Grid, column: int, parts: int) -> list[str]:
    """A column's parties by layer, or if that is exposed, with each organisation's seats together. Layer 1 is first."""
    parties = grid.column(column)
    if not is_exposed(grid, parties, parts):
        return parties
    organisations = list(map(grid.organisation, parties))
    together = sorted(parties, key=lambda party: organisations.index(grid.organisation(party)))
    places = different_rings(list(range(len(parties))), 1)[0]  # in the order in which the first part visits them
    return [party for _, party in sorted(zip(places, together, strict=True))]


def sums_straight(grid: Grid, parties: list[str], parts: int) -> bool:
    """Whether these parties' summands go straight to the judges under masks, in place of a ring between the two."""
    return grid.has_helping_judge or is_exposed(grid, ring_between(grid.judge_pair, parties), parts)

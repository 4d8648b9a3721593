"""Floats as unsigned words in the same order, and a search for such words by yes-or-no answers."""

from collections.abc import Awaitable, Callable

import numpy as np

from partyd.crypto.arrays import Array
from partyd.protocols.context import Context

_SIGN = np.uint64(1 << 63)


def sorted_ranks(numbers: Array) -> Array:
    words = (numbers + 0.0).view(np.uint64)
    return np.sort(np.where(words >= _SIGN, ~words, words | _SIGN))


def rank_of(number: float) -> np.uint64:
    rank: np.uint64 = sorted_ranks(np.array([number], np.float64))[0]
    return rank


def number_of(rank: np.uint64) -> float:
    return float((rank ^ _SIGN if rank >= _SIGN else ~rank).view(np.float64))


async def least_ranks(
    ctx: Context, searches: int, too_low: Callable[[Context, Array], Awaitable[Array]], *, narrow: bool
) -> Array:
    """For each search, the least rank that is not too low. `too_low` answers for a row of probes of each.

    It goes a digit at a time. Wide digits save round trips, and cost comparisons.
    """
    digit_bits = 4 if narrow else 8
    found = np.zeros(searches, np.uint64)
    for shift in range(64 - digit_bits, -1, -digit_bits):
        steps = (np.arange(1, 1 << digit_bits, dtype=np.uint64) << shift) - 1
        answers = await too_low(ctx.at(f"bit-{shift}"), found[:, None] + steps)
        found += answers.sum(axis=1, dtype=np.uint64) << shift
    return found

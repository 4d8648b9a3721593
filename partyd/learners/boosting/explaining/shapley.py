"""Each level's Shapley value at each leaf of one tree, on shares.

A set of levels is worth the mean, over the training rows, of the leaf reached with the record's outcomes at those
levels and the row's at the others. That is linear in the products of a leaf and a leaf's share of the rows, so one
multiplication of the two vectors is all that takes messages.
"""

import math
from functools import cache

import numpy as np

from partyd.crypto.arrays import Array
from partyd.engines.rows import RowEngine
from partyd.engines.secret import Secret
from partyd.protocols.context import Context

_PRODUCTS_AT_ONCE = 1 << 12
_UNKNOWN = 2  # beside a level's two outcomes


def denominator(depth: int) -> int:
    """Common to all of Shapley's weights."""
    return math.lcm(*range(1, depth + 1))


async def shapley_values(ctx: Context, engine: RowEngine, leaves: Secret, shares: Secret) -> Secret:
    """The values by leaf and then level, and lastly the mean leaf. `shares` are already over the denominator."""
    depth, size = len(leaves).bit_length() - 1, max(1, _PRODUCTS_AT_ONCE // len(leaves))
    products = [
        await engine.multiply(ctx.at(f"from-{start}"), shares[start : start + size], leaves[:, None])
        for start in range(0, len(shares), size)
    ]
    worths = _worths(Secret.concatenate(products, axis=1), depth)
    places, weights = _sets(depth)
    by_set = worths[places]
    values = Secret.stack([(by_set * of_level).sum(axis=1) for of_level in weights], axis=1)
    return Secret.concatenate([values.reshape(-1), worths[-1:] * denominator(depth)])


def _worths(products: Secret, depth: int) -> Secret:
    """From products by leaf and share, to a worth for each way in which every level fails, passes or is unknown."""
    for done in range(depth):
        rest = 1 << depth - done - 1
        split = products.reshape(3**done, 2, rest, 2, rest)
        known, unknown = split.sum(axis=3), split[:, :1, :, 0] + split[:, 1:, :, 1]
        products = Secret.concatenate([known, unknown], axis=1)
    return products.reshape(-1)


@cache
def _sets(depth: int) -> tuple[Array, Array]:
    """By leaf and set of known levels, the place of its worth. By level and set, the weight of that worth."""
    digits = np.arange(1 << depth)[:, None] >> np.arange(depth)[::-1] & 1
    places = np.where(digits[None], digits[:, None], _UNKNOWN) @ 3 ** np.arange(depth)[::-1]
    by_others = np.array([denominator(depth) // (depth * math.comb(depth - 1, others)) for others in range(depth)])
    return places, (2 * digits.T - 1) * by_others[digits.sum(axis=1) - digits.T]

"""g and h for each row and margin, computed by a trio on shares. No member learns anything.

Both have 8 bits after the point, and are rounded at random so that their sums are right on average, however small p is.
Before that, p is within 2^-10, and within 2% of min(p, 1 - p) as far as ±16. Past that it saturates.
"""

from functools import cache

import numpy as np

from partyd.crypto.arrays import Array, power_of_two
from partyd.learners.boosting.model import MARGIN_BITS
from partyd.learners.boosting.sizes import GRADIENT_BITS
from partyd.protocols.context import Context
from partyd.protocols.trio.lookup import PublicTable, interpolate, look_up
from partyd.protocols.trio.rounding import shift_randomly
from partyd.protocols.trio.shares import Shares, Trio
from partyd.protocols.trio.words import half_to_shares, multiply, part_to_half, public, shares_to_half

# The tables are read at three times the margin, so that 256 lines, a sixth apart, reach well past ±16.
_STRETCH = 3
_UNIT = _STRETCH << MARGIN_BITS
_LINES = 256
_LINE_BITS = 15
_ZONE_BITS = 20  # a zone is 32 lines
_IGNORED_BITS = 5
_VALUE_BITS = GRADIENT_BITS + 32


def sigmoid(margins: Array) -> Array:
    chances: Array = np.exp(-np.logaddexp(0, -margins))
    return chances


@cache
def _lines() -> PublicTable:
    """Lines for p and h. The halves of a margin are cut without their carry, so each line serves two steps."""
    starts = np.arange(_LINES).astype(np.int8).astype(float)
    near, far = 0.4, 1.6  # where a line meets the curve, in steps
    points = (starts[:, None] + [near, far]) * 2**_LINE_BITS / _UNIT
    values = np.stack([sigmoid(points), sigmoid(points) * sigmoid(-points)], axis=1) * 2.0**_VALUE_BITS
    step = 2 ** (_LINE_BITS - _IGNORED_BITS)
    slopes = np.rint((values[..., 1] - values[..., 0]) / ((far - near) * step))
    intercepts = values.mean(axis=2) - slopes * (step - 1)  # each half loses half a unit with its ignored bits
    return PublicTable(np.rint(np.hstack([intercepts, slopes])).astype(np.int64).view(np.uint64))


@cache
def _zones(count: int) -> PublicTable:
    """Whether the lines cover a margin in this zone or the next, and p if they do not."""
    zones = np.roll(np.arange(count) - count // 2, count // 2)
    is_covered, is_above = (zones >= -4) & (zones <= 2), zones > 2
    return PublicTable(np.stack([is_covered, is_above << GRADIENT_BITS], axis=1).astype(np.uint32))


async def class_gradients(ctx: Context, trio: Trio, margins: Shares, labels: Shares, bound: float) -> Shares:
    """g = p - y and h = p(1 - p), along a new first axis. No margin is past the public `bound` in size."""
    x = shares_to_half(ctx, trio, margins).reshape(-1) * _STRETCH
    rest = (x & (2**_LINE_BITS - 1)) >> _IGNORED_BITS
    zones = _zones(max(16, power_of_two(2 * (int(bound * _UNIT) >> _ZONE_BITS) + 6)))

    on_line = await interpolate(ctx.at("line"), trio, x >> _LINE_BITS, rest, _lines())
    zone = await look_up(ctx.at("zone"), trio, x >> _ZONE_BITS, zones)
    rounded = shift_randomly(ctx, trio, await part_to_half(ctx.at("line-half"), trio, on_line), 32)
    halves = np.vstack([rounded.T.astype(np.uint32), (await part_to_half(ctx.at("zone-half"), trio, zone)).T])
    shared = (await half_to_shares(ctx.at("shares"), trio, halves)).reshape(4, *margins.first.shape)

    covered = await multiply(ctx.at("saturate"), trio, shared[:2], shared[2])
    return Shares.stack([covered[0] + shared[3] - labels, covered[1]])


async def number_gradients(ctx: Context, trio: Trio, margins: Shares, labels: Shares) -> Shares:
    """g = margin - y and h = 1, along a new first axis. The inputs are 64-bit words."""
    errors = await part_to_half(ctx.at("half"), trio, (margins - labels).first)
    rounded = shift_randomly(ctx, trio, errors, MARGIN_BITS - GRADIENT_BITS).astype(np.uint32)
    ones = public(ctx, trio, np.full_like(rounded, 1 << GRADIENT_BITS))
    return Shares.stack([await half_to_shares(ctx.at("shares"), trio, rounded), ones])

"""Public functions in a trio, as 256 straight lines that are read from a table. No member learns anything."""

from functools import cache

import numpy as np

from partyd.crypto.arrays import power_of_two
from partyd.engines.rows import Curves
from partyd.protocols.context import Context
from partyd.protocols.trio.lookup import PublicTable, interpolate, look_up
from partyd.protocols.trio.rounding import shift_randomly
from partyd.protocols.trio.shares import Shares, Trio
from partyd.protocols.trio.words import half_to_shares, multiply, part_to_half, shares_to_half

INPUT_SCALE = 16

# The tables are read at three times the input, so that 256 lines, a sixth apart, reach well past ±16.
_STRETCH = 3
_UNIT = _STRETCH << INPUT_SCALE
_LINES = 256
_LINE_BITS = 15
_ZONE_BITS = 20  # a zone is 32 lines
_IGNORED_BITS = 5
_SPARE_BITS = 32  # that the lines have below the result's last bit


@cache
def _lines(curves: Curves, scale: int) -> PublicTable:
    """The halves of an input are cut without their carry, so each line serves two steps."""
    starts = np.arange(_LINES).astype(np.int8).astype(float)
    near, far = 0.4, 1.6  # where a line meets the curve, in steps
    points = (starts[:, None] + [near, far]) * 2**_LINE_BITS / _UNIT
    values = curves.values(points).swapaxes(0, 1) * 2.0 ** (scale + _SPARE_BITS)
    step = 2 ** (_LINE_BITS - _IGNORED_BITS)
    slopes = np.rint((values[..., 1] - values[..., 0]) / ((far - near) * step))
    intercepts = values.mean(axis=2) - slopes * (step - 1)  # each half loses half a unit with its ignored bits
    return PublicTable(np.rint(np.hstack([intercepts, slopes])).astype(np.int64).view(np.uint64))


@cache
def _zones(count: int, scale: int) -> PublicTable:
    """Whether the lines cover an input in this zone or the next, and a 1 of this scale if it is above them."""
    zones = np.roll(np.arange(count) - count // 2, count // 2)
    is_covered, is_above = (zones >= -4) & (zones <= 2), zones > 2
    return PublicTable(np.stack([is_covered, is_above << scale], axis=1).astype(np.uint32))


async def on_curves(ctx: Context, trio: Trio, curves: Curves, inputs: Shares, bound: float, scale: int) -> Shares:
    x = shares_to_half(ctx, trio, inputs).reshape(-1) * _STRETCH
    rest = (x & (2**_LINE_BITS - 1)) >> _IGNORED_BITS
    zones = _zones(max(16, power_of_two(2 * (int(bound * _UNIT) >> _ZONE_BITS) + 6)), scale)

    on_line = await interpolate(ctx.at("line"), trio, x >> _LINE_BITS, rest, _lines(curves, scale))
    zone = await look_up(ctx.at("zone"), trio, x >> _ZONE_BITS, zones)
    rounded = shift_randomly(ctx, trio, await part_to_half(ctx.at("line-half"), trio, on_line), _SPARE_BITS)
    halves = np.vstack([rounded.T.astype(np.uint32), (await part_to_half(ctx.at("zone-half"), trio, zone)).T])
    shared = (await half_to_shares(ctx.at("shares"), trio, halves)).reshape(len(halves), *inputs.first.shape)

    covered = await multiply(ctx.at("saturate"), trio, shared[:-2], shared[-2])
    return Shares.stack([covered[n] + shared[-1] if above else covered[n] for n, above in enumerate(curves.above)])

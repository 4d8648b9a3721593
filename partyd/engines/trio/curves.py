"""Public functions in a trio, as 256 straight lines that are read from a table. No member learns anything."""

from functools import cache

import numpy as np

from partyd.base.tasks import both
from partyd.crypto.arrays import Array, power_of_two
from partyd.engines.rows import FINE_SCALE, Curves
from partyd.protocols.context import Context
from partyd.protocols.trio.dealing.carries import carry
from partyd.protocols.trio.dealing.stint import stint_of
from partyd.protocols.trio.lookup import PublicTable, interpolate, look_up
from partyd.protocols.trio.rounding import shift_randomly
from partyd.protocols.trio.shares import Shares, Trio
from partyd.protocols.trio.words import Half, Part, half_to_shares, multiply, part_to_half, reshare, shares_to_half

INPUT_SCALE = 16

# The tables are read at three times the input, so that 256 lines, a sixth apart, reach well past ±16.
_STRETCH = 3
_UNIT = _STRETCH << INPUT_SCALE
_LINE_BITS = 15
_STEP = 1 << _LINE_BITS
_STARTS = np.arange(256).astype(np.int8).astype(float)  # of the lines, in steps
_ZONE_BITS = 20  # a zone is 32 lines
_IGNORED_BITS = 5
_SPARE_BITS = 32  # that the lines have below a rounded result's last bit


async def on_curves(ctx: Context, trio: Trio, curves: Curves, inputs: Shares, bound: float, scale: int) -> Shares:
    x = shares_to_half(ctx, trio, inputs).reshape(-1) * _STRETCH

    async def rounded() -> Half:
        on_line = await _on_line(ctx, trio, x, _lines(curves, scale + _SPARE_BITS))
        fresh = await part_to_half(ctx.at("line-half"), trio, on_line)
        return shift_randomly(ctx, trio, fresh, _SPARE_BITS).T.astype(np.uint32)

    async def zone() -> Half:
        entries = await look_up(ctx.at("zone"), trio, x >> _ZONE_BITS, _zones(_zone_count(bound), scale, np.uint32))
        return (await part_to_half(ctx.at("zone-half"), trio, entries)).T

    halves = np.vstack(await both(rounded(), zone()))
    shared = await half_to_shares(ctx.at("shares"), trio, halves)
    return await _flatten_ends(ctx, trio, curves, shared.reshape(len(halves), *inputs.first.shape))


async def finely_on_curves(
    ctx: Context, trio: Trio, curves: Curves, inputs: Shares, bound: float, exactly: bool
) -> Shares:
    x = shares_to_half(ctx, trio, inputs).reshape(-1) * _STRETCH
    on_line, zone = await both(
        _on_exact_line(ctx, trio, x, curves) if exactly else _on_line(ctx, trio, x, _lines(curves, FINE_SCALE)),
        look_up(ctx.at("zone"), trio, x >> _ZONE_BITS, _zones(_zone_count(bound), FINE_SCALE, np.uint64)),
    )
    shared = await reshare(ctx.at("shares"), trio, np.vstack([on_line.T, zone.T]))
    return await _flatten_ends(ctx, trio, curves, shared.reshape(len(shared.first), *inputs.first.shape))


async def _on_line(ctx: Context, trio: Trio, x: Half, lines: PublicTable) -> Part:
    return await interpolate(ctx.at("line"), trio, x >> _LINE_BITS, x % _STEP >> _IGNORED_BITS, lines)


async def _on_exact_line(ctx: Context, trio: Trio, x: Half, curves: Curves) -> Part:
    async with stint_of(ctx.at("carry"), trio) as stint:
        carried = await stint.meet(await carry(stint, x, _LINE_BITS, np.uint64))
    line, rest = (x >> _LINE_BITS) + carried, x % _STEP - carried * _STEP
    return await interpolate(ctx.at("line"), trio, line, rest, _exact_lines(curves))


async def _flatten_ends(ctx: Context, trio: Trio, curves: Curves, shared: Shares) -> Shares:
    """From each curve's line, and lastly the two entries of the zone."""
    covered = await multiply(ctx.at("saturate"), trio, shared[:-2], shared[-2])
    return Shares.stack([covered[n] + shared[-1] if above else covered[n] for n, above in enumerate(curves.above)])


@cache
def _lines(curves: Curves, scale: int) -> PublicTable:
    """The halves of an input are cut without their carry, so each line serves two steps."""
    step = _STEP >> _IGNORED_BITS
    middles, slopes = _fit(curves, scale, step, near=0.4, far=1.6)
    return _table_of(middles - slopes * (step - 1), slopes)  # each half loses half a unit with its ignored bits


@cache
def _exact_lines(curves: Curves) -> PublicTable:
    """Past ±16 they are just what lies beyond the lines, so it does not matter where the halves put the border."""
    middles, slopes = _fit(curves, FINE_SCALE, _STEP, near=0.21, far=0.79)
    is_above, is_below = _STARTS >= 16 * _UNIT / _STEP, _STARTS < -16 * _UNIT / _STEP
    middles[is_above], middles[is_below], slopes[is_above | is_below] = np.array(curves.above) << FINE_SCALE, 0, 0
    return _table_of(middles - slopes * _STEP / 2, slopes)


def _fit(curves: Curves, scale: int, step: int, *, near: float, far: float) -> tuple[Array, Array]:
    """By line and curve, its value at its middle and its slope, if it meets the curve so many steps from its start."""
    values = curves.values((_STARTS[:, None] + [near, far]) * _STEP / _UNIT).swapaxes(0, 1) * 2.0**scale
    return values.mean(axis=2), np.rint((values[..., 1] - values[..., 0]) / ((far - near) * step))


def _table_of(intercepts: Array, slopes: Array) -> PublicTable:
    return PublicTable(np.rint(np.hstack([intercepts, slopes])).astype(np.int64).view(np.uint64))


def _zone_count(bound: float) -> int:
    return max(16, power_of_two(2 * (int(bound * _UNIT) >> _ZONE_BITS) + 6))


@cache
def _zones(count: int, scale: int, word: type[np.unsignedinteger]) -> PublicTable:
    """Whether the lines cover an input in this zone or the next, and a 1 of this scale if it is above them."""
    zones = np.roll(np.arange(count) - count // 2, count // 2)
    is_covered, is_above = (zones >= -4) & (zones <= 2), zones > 2
    return PublicTable(np.stack([is_covered, is_above << scale], axis=1).astype(word))

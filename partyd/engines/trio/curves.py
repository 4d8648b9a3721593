"""Public functions in a trio, as 256 straight lines that are read from a table. No member learns anything."""

import numpy as np

from partyd.base.tasks import both
from partyd.crypto.public_table import PublicTable
from partyd.engines.lines import LINE_BITS, SPARE_BITS, STEP, STRETCH, ZONE_BITS, exact_lines, lines, zone_count, zones
from partyd.engines.rows import FINE_SCALE, Curves
from partyd.protocols.context import Context
from partyd.protocols.trio.dealing.carries import carry
from partyd.protocols.trio.dealing.stint import stint_of
from partyd.protocols.trio.lookup import interpolate, look_up
from partyd.protocols.trio.rounding import shift_randomly
from partyd.protocols.trio.shares import Shares, Trio
from partyd.protocols.trio.words import Half, Part, half_to_shares, multiply, part_to_half, reshare, shares_to_half

_IGNORED_BITS = 5


async def on_curves(ctx: Context, trio: Trio, curves: Curves, inputs: Shares, bound: float, scale: int) -> Shares:
    x = shares_to_half(ctx, trio, inputs).reshape(-1) * STRETCH

    async def rounded() -> Half:
        on_line = await _on_line(ctx, trio, x, lines(curves, scale + SPARE_BITS, _IGNORED_BITS))
        fresh = await part_to_half(ctx.at("line-half"), trio, on_line)
        return shift_randomly(ctx, trio, fresh, SPARE_BITS).T.astype(np.uint32)

    async def zone() -> Half:
        entries = await look_up(ctx.at("zone"), trio, x >> ZONE_BITS, zones(zone_count(bound), scale, np.uint32))
        return (await part_to_half(ctx.at("zone-half"), trio, entries)).T

    halves = np.vstack(await both(rounded(), zone()))
    shared = await half_to_shares(ctx.at("shares"), trio, halves)
    return await _flatten_ends(ctx, trio, curves, shared.reshape(len(halves), *inputs.first.shape))


async def finely_on_curves(
    ctx: Context, trio: Trio, curves: Curves, inputs: Shares, bound: float, exactly: bool
) -> Shares:
    x = shares_to_half(ctx, trio, inputs).reshape(-1) * STRETCH
    on_line, zone = await both(
        _on_exact_line(ctx, trio, x, curves)
        if exactly
        else _on_line(ctx, trio, x, lines(curves, FINE_SCALE, _IGNORED_BITS)),
        look_up(ctx.at("zone"), trio, x >> ZONE_BITS, zones(zone_count(bound), FINE_SCALE, np.uint64)),
    )
    shared = await reshare(ctx.at("shares"), trio, np.vstack([on_line.T, zone.T]))
    return await _flatten_ends(ctx, trio, curves, shared.reshape(len(shared.first), *inputs.first.shape))


async def _on_line(ctx: Context, trio: Trio, x: Half, table: PublicTable) -> Part:
    return await interpolate(ctx.at("line"), trio, x >> LINE_BITS, x % STEP >> _IGNORED_BITS, table)


async def _on_exact_line(ctx: Context, trio: Trio, x: Half, curves: Curves) -> Part:
    async with stint_of(ctx.at("carry"), trio) as stint:
        carried = await stint.meet(await carry(stint, x, LINE_BITS, np.uint64))
    line, rest = (x >> LINE_BITS) + carried, x % STEP - carried * STEP
    return await interpolate(ctx.at("line"), trio, line, rest, exact_lines(curves))


async def _flatten_ends(ctx: Context, trio: Trio, curves: Curves, shared: Shares) -> Shares:
    """From each curve's line, and lastly the two entries of the zone."""
    covered = await multiply(ctx.at("saturate"), trio, shared[:-2], shared[-2])
    return Shares.stack([covered[n] + shared[-1] if above else covered[n] for n, above in enumerate(curves.above)])

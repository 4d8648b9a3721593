"""Public functions between two parties, as straight lines that are read from a table. Neither learns anything."""

from collections.abc import Awaitable

import numpy as np

from partyd.base.tasks import both
from partyd.crypto.arrays import Bits, Words, weigh
from partyd.crypto.public_table import PublicTable
from partyd.engines.lines import LINE_BITS, SPARE_BITS, STEP, STRETCH, ZONE_BITS, exact_lines, lines, zone_count, zones
from partyd.engines.rows import FINE_SCALE, Curves
from partyd.protocols.context import Context
from partyd.protocols.pair.bulk.comparing import digits
from partyd.protocols.pair.bulk.link import Link
from partyd.protocols.pair.bulk.lookup import LEAST_SIZE, look_up
from partyd.protocols.pair.bulk.products import as_words, multiply, times_shared

_IGNORED_BITS = 8  # each of the others costs two transfers

OnLine = tuple[Words, Bits]  # shares of each curve's value or its negative, and XOR shares of which


def shift_randomly(link: Link, words: Words, distance: int) -> Words:
    """Divide by 2^distance, rounding up or down so that the mean is right. The shares' low bits are the coin."""
    shifted: Words = ((words - 1) >> distance) + 1 if link.leads else words >> distance
    return shifted.astype(np.uint32)


async def on_curves(ctx: Context, link: Link, curves: Curves, inputs: Words, bound: float, scale: int) -> Words:
    x = inputs.reshape(-1) * STRETCH

    async def rounded() -> OnLine:
        values, is_negated = await _on_line(ctx, link, x, lines(curves, scale + SPARE_BITS, _IGNORED_BITS))
        return shift_randomly(link, values, SPARE_BITS), is_negated

    return (await _flatten_ends(ctx, link, curves, x, bound, scale, rounded())).reshape(-1, *inputs.shape)


async def finely_on_curves(
    ctx: Context, link: Link, curves: Curves, inputs: Words, bound: float, exactly: bool
) -> Words:
    x = inputs.reshape(-1) * STRETCH
    if exactly:
        on_line = _on_exact_line(ctx, link, x, exact_lines(curves))
    else:
        on_line = _on_line(ctx, link, x, lines(curves, FINE_SCALE, _IGNORED_BITS))
    return (await _flatten_ends(ctx, link, curves, x, bound, FINE_SCALE, on_line)).reshape(-1, *inputs.shape)


async def _on_line(ctx: Context, link: Link, x: Words, table: PublicTable) -> OnLine:
    entries, is_negated = await look_up(ctx.at("line"), link, x >> LINE_BITS, table, marks=link.leads)
    intercepts, slopes = np.split(np.ascontiguousarray(entries), 2)
    rise = await multiply(ctx.at("rise"), link, x % STEP >> _IGNORED_BITS, LINE_BITS - _IGNORED_BITS, slopes)
    return intercepts + rise, is_negated


async def _on_exact_line(ctx: Context, link: Link, x: Words, table: PublicTable) -> OnLine:
    rest = await digits(ctx.at("digits"), link, x % STEP, LINE_BITS + 1)
    line = (x >> LINE_BITS) + await as_words(ctx.at("carry"), link, rest[-1], np.uint64)
    entries, is_negated = await look_up(ctx.at("line"), link, line, table, marks=not link.leads)
    intercepts, slopes = np.split(np.ascontiguousarray(entries), 2)
    terms = await times_shared(ctx.at("rise"), link, rest[:-1], slopes[:, None])
    return intercepts + weigh(terms.swapaxes(0, 1)), is_negated


async def _flatten_ends(
    ctx: Context, link: Link, curves: Curves, x: Words, bound: float, scale: int, on_line: Awaitable[OnLine]
) -> Words:
    """Put the lines' sign right, and where they do not cover an input, take what lies beyond them."""
    table = zones(max(LEAST_SIZE, zone_count(bound)), 0, np.uint8)
    zone = look_up(ctx.at("zone"), link, x >> ZONE_BITS, table, marks=not link.leads)
    (values, is_negated), (covered_and_above, _) = await both(on_line, zone)
    values = values - 2 * (await times_shared(ctx.at("sign"), link, is_negated[None], values[:, None]))[:, 0]
    beyond = (np.array(curves.above, values.dtype) << scale) * link.leads
    cases = np.stack(np.broadcast_arrays(values, beyond[:, None]), axis=1)
    flattened = await times_shared(ctx.at("saturate"), link, covered_and_above & 1, cases)
    chosen: Words = flattened[:, 0] + flattened[:, 1]
    return chosen

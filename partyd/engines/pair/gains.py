"""Two judges work out each test's gain. Neither learns a sum or a gain."""

import numpy as np

from partyd.base.tasks import both
from partyd.crypto.arrays import Words, to_bits, weigh
from partyd.crypto.circuits import add, select
from partyd.crypto.gates import Gates, Wires
from partyd.engines.judges import Ranges, slabs
from partyd.protocols.context import Context
from partyd.protocols.pair.logarithms import ONE, logarithm, power
from partyd.protocols.pair.ot import Pair
from partyd.protocols.pair.shared_bits import from_wires, shift_down, times
from partyd.protocols.pair.yao import Both, run_circuit

_SLAB = 4096  # gains in hand at a time


class Gains:
    def __init__(self, ranges: Ranges, pair: Pair, swapped: Pair) -> None:
        """`swapped` is a second link, on which the other judge garbles. So both work at once, and both send."""
        self._ranges = ranges
        self.pair = pair
        self._swapped = swapped

    async def of_tests(self, ctx: Context, sums: Words, ways: Words | None) -> Words:
        gains = np.zeros(sums.shape[-1] - 1, np.uint64)
        for name, tests, slab in slabs(sums, _SLAB):
            gains[tests] += await self._gains(ctx.at(name), slab, None if ways is None else ways[:, tests])
        return gains

    async def widen(self, ctx: Context, sums: Words) -> Words:
        """From shares in the sums' ring to shares of the same signed numbers in 64 bits."""
        distance = 64 - self._ranges.sum_bits
        wide = await shift_down(ctx, self.pair, sums.reshape(-1).astype(np.uint64) << distance, distance)
        return wide.reshape(sums.shape)

    def constant(self, number: int, word: type[np.unsignedinteger] = np.uint64) -> Words:
        """This judge's share of a public number."""
        return np.array([number * self.pair.leads]).astype(word)

    async def _gains(self, ctx: Context, sums: Words, ways: Words | None) -> Words:
        ranges = self._ranges
        g, h = await self.widen(ctx.at("widen"), sums)
        d_node, d_pass = h[:, :1] + self.constant(2 * ranges.l2), h[:, 1:] + self.constant(ranges.l2)
        (above, roots), below = await both(
            self._log_of_numerators(ctx.at("above"), g, d_node, d_pass),
            self._log_of_denominators(ctx.at("below"), d_node, d_pass),
        )
        exponents = above - below - self.constant((ranges.scale + ranges.unit) * ONE, np.uint16)
        powers = await power(ctx.at("power"), self.pair, exponents.reshape(-1), ranges.most - 1)
        if ways is not None:
            powers = await self._if_allowed(ctx.at("ways"), powers, roots.reshape(-1), np.tile(ways, len(g)))
        gains: Words = powers.reshape(exponents.shape).sum(axis=0, dtype=np.uint64)
        return gains

    async def _log_of_numerators(self, ctx: Context, g: Words, d_node: Words, d_pass: Words) -> tuple[Words, Words]:
        """And their roots."""
        ranges = self._ranges
        roots = await self._cross_products(ctx.at("products"), g[:, 0], d_node[:, 0], g[:, 1:], d_pass)
        # A root under this gives a gain under one unit, even over the least denominators.
        negligible = (ranges.unit + ranges.scale + (2 * ranges.l2**3).bit_length() - 1) // 2
        bits, floor = ranges.g_bits + ranges.h_bits, max(0, negligible - 1)
        logs = await logarithm(ctx, self.pair, roots.reshape(-1), bits=bits, floor=floor, digits=7, signed=True)
        return 2 * logs.reshape(roots.shape), roots

    async def _if_allowed(self, ctx: Context, gains: Words, roots: Words, ways: Words) -> Words:
        inputs = to_bits(roots, self._ranges.g_bits + self._ranges.h_bits + 1), ways.astype(np.uint8) & 1
        (wires,) = await run_circuit(ctx.at("circuit"), self.pair, _is_allowed, *inputs)
        allowed = await from_wires(ctx.at("bits"), self.pair, wires)
        return (await times(ctx.at("times"), self.pair, allowed, gains[:, None]))[:, 0]

    async def _log_of_denominators(self, ctx: Context, d_node: Words, d_pass: Words) -> Words:
        factors = np.hstack([d_node, d_pass, d_node - d_pass])
        bits, floor = self._ranges.h_bits, self._ranges.l2.bit_length() - 1
        logs = await logarithm(ctx, self._swapped, factors.reshape(-1), bits=bits, floor=floor, digits=6)
        of_node, of_pass, of_fail = np.split(logs.reshape(factors.shape), [1, 1 + d_pass.shape[1]], axis=1)
        total: Words = of_node + of_pass + of_fail
        return total

    async def _cross_products(self, ctx: Context, g: Words, d: Words, g_pass: Words, d_pass: Words) -> Words:
        """G_pass·D - G·D_pass. Each bit of a node's G and D takes one OT, whatever the number of tests."""
        g_bits, h_bits = self._ranges.g_bits, self._ranges.h_bits
        raised = g + self.constant(1 << g_bits)  # so that it has no sign
        wires = await run_circuit(
            ctx.at("circuit"), self.pair, _add_each, to_bits(d, h_bits), to_bits(raised, g_bits + 1)
        )
        bits = await from_wires(ctx.at("bits"), self.pair, np.concatenate(wires))
        factors = np.repeat(np.stack([g_pass, d_pass]), [h_bits, g_bits + 1], axis=0)
        terms = await times(ctx.at("times"), self.pair, bits, factors)
        products: Words = weigh(terms[:h_bits]) - weigh(terms[h_bits:]) + (d_pass << g_bits)
        return products


def _is_allowed(g: Gates, roots: Both, ways: Both) -> list[Wires]:
    """A root is negative if the step for a pass is the higher."""
    if_lower, if_higher = ways[0] ^ ways[1]
    return [g.not_(select(g, add(g, *roots)[-1], if_higher, if_lower))]


def _add_each(g: Gates, *numbers: Both) -> list[Wires]:
    return [add(g, *shares) for shares in numbers]

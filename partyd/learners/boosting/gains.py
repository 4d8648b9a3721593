"""The judges score every test on shares of the pooled sums. Neither learns a sum or a score.

Write D for H + λ on each side of a test, and for their total at the node. Then

    G_pass²/D_pass + G_fail²/D_fail  =  G²/D  +  (G_pass·D - G·D_pass)² / (D·D_pass·D_fail).

The first term on the right is the same for every test, and is by far the larger. Only the second is computed: its
numerator exactly, and then the quotient by logarithms, to within about 1%.
"""

import math

import numpy as np

from partyd.base.tasks import both
from partyd.crypto.arrays import Words, to_bits, weigh
from partyd.crypto.circuits import add
from partyd.crypto.gates import Gates, Wires
from partyd.learners.boosting.sizes import GRADIENT_BITS, Sizes
from partyd.protocols.context import Context
from partyd.protocols.pair.logarithms import ONE, POWER_FRACTION_BITS, logarithm, power
from partyd.protocols.pair.ot import Pair
from partyd.protocols.pair.shared_bits import from_wires, shift_down, times
from partyd.protocols.pair.yao import Both, run_circuit

_SLAB = 4096  # scores in hand at a time


class Gains:
    def __init__(self, sizes: Sizes, pair: Pair, swapped: Pair) -> None:
        """`swapped` is a second link, on which the other judge garbles. So both work at once, and both send."""
        self._sizes = sizes
        self._pair = pair
        self._swapped = swapped
        # Scores are whole multiples of 2^unit, and a node's is under 2^most units.
        self._unit = min(sizes.rows.bit_length() - 24, -9)
        largest = 1.3 * sizes.rows if sizes.is_regression else 1.3 * sizes.rows**2 / sizes.terms.l2
        summed_bits = (sizes.margins << sizes.terms.max_depth).bit_length()
        most = max(1, math.ceil(math.log2(largest)) - self._unit)
        self._most = min(most, 63 - POWER_FRACTION_BITS - summed_bits)
        # Unless scores are capped, their sum over a margin's nodes has the same bound as each.
        total_bits = most + (sizes.margins - 1).bit_length() if most == self._most else self._most + summed_bits
        self.score_bits = total_bits + POWER_FRACTION_BITS
        self.unit = 2.0 ** (self._unit - POWER_FRACTION_BITS)  # what 1 in a score is worth
        self.cap = 2.0 ** (self._unit + self._most)  # on a node's score; only the very largest sums come near it

    async def of_tests(self, ctx: Context, sums: Words) -> Words:
        """Shares of each test's score, from shares of G and H by node and margin: in all, and then for each test."""
        g, h = (sums[:, which].reshape(-1, sums.shape[-1]) for which in (0, 1))
        scores = np.zeros(self._sizes.tests, np.uint64)
        for start in range(0, len(scores), _SLAB):
            tests = np.arange(start, min(start + _SLAB, len(scores)))
            height, columns = _SLAB // len(tests), [0, *(1 + tests)]
            for top in range(0, len(g), height):
                slab = np.stack([g[top : top + height, columns], h[top : top + height, columns]])
                scores[tests] += await self._scores(ctx.at(f"from-{top}-{start}"), slab)
        return scores

    async def widen(self, ctx: Context, sums: Words) -> Words:
        """From shares in the trios' ring to shares of the same signed numbers in 64 bits."""
        distance = 64 - self._sizes.ring_bits
        wide = await shift_down(ctx, self._pair, sums.reshape(-1).astype(np.uint64) << distance, distance)
        return wide.reshape(sums.shape)

    def constant(self, number: int, word: type[np.unsignedinteger] = np.uint64) -> Words:
        """This judge's share of a public number."""
        return np.array([number * self._pair.leads]).astype(word)

    async def _scores(self, ctx: Context, sums: Words) -> Words:
        g, h = await self.widen(ctx.at("widen"), sums)
        d_node, d_pass = h[:, :1] + self.constant(2 * self._sizes.l2), h[:, 1:] + self.constant(self._sizes.l2)
        above, below = await both(
            self._log_of_numerators(ctx.at("above"), g, d_node, d_pass),
            self._log_of_denominators(ctx.at("below"), d_node, d_pass),
        )
        exponents = above - below - self.constant((GRADIENT_BITS + self._unit) * ONE, np.uint16)
        powers = await power(ctx.at("power"), self._pair, exponents.reshape(-1), self._most - 1)
        scores: Words = powers.reshape(exponents.shape).sum(axis=0, dtype=np.uint64)
        return scores

    async def _log_of_numerators(self, ctx: Context, g: Words, d_node: Words, d_pass: Words) -> Words:
        sizes = self._sizes
        roots = await self._cross_products(ctx.at("products"), g[:, 0], d_node[:, 0], g[:, 1:], d_pass)
        # A root under this gives a score under one unit, even over the least denominators.
        negligible = (self._unit + GRADIENT_BITS + (2 * sizes.l2**3).bit_length() - 1) // 2
        bits, floor = sizes.g_bits + sizes.h_bits, max(0, negligible - 1)
        logs = await logarithm(ctx, self._pair, roots.reshape(-1), bits=bits, floor=floor, digits=7, signed=True)
        doubled: Words = 2 * logs.reshape(roots.shape)
        return doubled

    async def _log_of_denominators(self, ctx: Context, d_node: Words, d_pass: Words) -> Words:
        factors = np.hstack([d_node, d_pass, d_node - d_pass])
        bits, floor = self._sizes.h_bits, self._sizes.l2.bit_length() - 1
        logs = await logarithm(ctx, self._swapped, factors.reshape(-1), bits=bits, floor=floor, digits=6)
        of_node, of_pass, of_fail = np.split(logs.reshape(factors.shape), [1, 1 + d_pass.shape[1]], axis=1)
        total: Words = of_node + of_pass + of_fail
        return total

    async def _cross_products(self, ctx: Context, g: Words, d: Words, g_pass: Words, d_pass: Words) -> Words:
        """G_pass·D - G·D_pass. Each bit of a node's G and D takes one OT, whatever the number of tests."""
        g_bits, h_bits = self._sizes.g_bits, self._sizes.h_bits
        raised = g + self.constant(1 << g_bits)  # so that it has no sign
        wires = await run_circuit(
            ctx.at("circuit"), self._pair, _add_each, to_bits(d, h_bits), to_bits(raised, g_bits + 1)
        )
        bits = await from_wires(ctx.at("bits"), self._pair, np.concatenate(wires))
        factors = np.repeat(np.stack([g_pass, d_pass]), [h_bits, g_bits + 1], axis=0)
        terms = await times(ctx.at("times"), self._pair, bits, factors)
        products: Words = weigh(terms[:h_bits]) - weigh(terms[h_bits:]) + (d_pass << g_bits)
        return products


def _add_each(g: Gates, *numbers: Both) -> list[Wires]:
    return [add(g, *shares) for shares in numbers]

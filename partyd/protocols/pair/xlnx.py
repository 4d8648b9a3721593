"""x ln x between a pair, from shares to shares. Neither side learns anything about x.

A circuit writes x as m·2^e with 1 <= m < 2. The leading bits of m pick a cubic that fits ln m, which is evaluated
on the other bits by OT products. Then x ln x = x·(ln m + e ln 2), which is 0 for x = 0 whatever the bracket holds.
The error is under x·2^-28: 2^-29 from the cubic, and the rest from rounding.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from partyd.crypto.arrays import Words, to_bits
from partyd.crypto.circuits import add, normalise, zeros
from partyd.crypto.gates import Gates, Wires
from partyd.protocols.context import Context, building_block
from partyd.protocols.pair.ot import Pair
from partyd.protocols.pair.shared_bits import from_wires, multiply, shift_down
from partyd.protocols.pair.tables import look_up
from partyd.protocols.pair.yao import Both, run_circuit

FRACTION_BITS = 32  # results are x ln x times 2^32, modulo 2^64
ERROR_BITS = 28
MAX_BITS = 24

_LEADING_BITS = 5
_DEGREE = 3
_SLAB = 8192  # values in hand at a time


@building_block("xlnx")
async def xlnx(ctx: Context, pair: Pair, shares: Words, bits: int) -> Words:
    """`shares` is a vector of additive shares modulo 2^bits."""
    if bits > MAX_BITS:
        raise ValueError(f"x ln x takes at most {MAX_BITS} bits")
    slabs = np.array_split(shares, max(1, -(-len(shares) // _SLAB)))
    return np.concatenate([await _slab(ctx.at(f"slab-{n}"), pair, slab, bits) for n, slab in enumerate(slabs)])


def reduce_range(g: Gates, shares: Both) -> tuple[Wires, Wires, Wires]:
    """x, the bits of m after the point, and how far x was shifted to give m."""
    x = add(g, *shares)
    wide = np.concatenate([x, zeros(max(0, _LEADING_BITS + 2 - len(x)), x)])
    mantissa, distance = normalise(g, wide)
    return x, mantissa[:-1], distance


async def _slab(ctx: Context, pair: Pair, shares: Words, bits: int) -> Words:
    x, fraction, distance = await run_circuit(ctx.at("circuit"), pair, reduce_range, to_bits(shares, bits))
    rest, leading = fraction[:-_LEADING_BITS], fraction[-_LEADING_BITS:]
    coefficients = await look_up(ctx.at("cubic"), pair, leading, _cubics())
    exponent = await look_up(ctx.at("exponent"), pair, distance, _exponents(len(fraction), len(distance)))
    factors = await from_wires(ctx.at("bits"), pair, np.concatenate([rest, x]))

    log, extra = coefficients[:, _DEGREE], 0  # Horner's rule; `log` has this many fraction bits to spare
    for power in reversed(range(_DEGREE)):
        log = await multiply(ctx.at(f"horner-{power}"), pair, factors[: len(rest)], log)
        extra += len(rest)
        log += coefficients[:, power] << extra
        if power == 0 or FRACTION_BITS + extra + len(rest) > 62:
            log, extra = await shift_down(ctx.at(f"rescale-{power}"), pair, log, extra), 0
    return await multiply(ctx.at("times-x"), pair, factors[len(rest) :], log + exponent[:, 0])


def fixed_point(numbers: ArrayLike) -> Words:
    words: Words = np.rint(np.asarray(numbers) * 2.0**FRACTION_BITS).astype(np.int64).view(np.uint64)
    return words


@cache
def _cubics() -> Words:
    """For each slice of [1, 2), the cubic in u from 0 to 1 that meets ln m at the Chebyshev nodes."""
    nodes = (1 + np.cos((np.arange(_DEGREE + 1) + 0.5) * math.pi / (_DEGREE + 1))) / 2
    logs = np.log1p((np.arange(1 << _LEADING_BITS) + nodes[:, None]) / (1 << _LEADING_BITS))
    return fixed_point(np.ascontiguousarray(np.linalg.solve(np.vander(nodes, increasing=True), logs).T))


@cache
def _exponents(top_bit: int, distance_bits: int) -> Words:
    """e ln 2, for each distance that x may have been shifted."""
    return fixed_point([[(top_bit - distance) * math.log(2)] for distance in range(1 << distance_bits)])

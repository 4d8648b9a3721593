"""Widening a secret's ring, and exact division."""

import numpy as np

from partyd.protocols.trio.dealing.carries import is_negative
from partyd.protocols.trio.dealing.stint import Stint
from partyd.protocols.trio.words import Half, Part, product

_DIGIT_BITS = 6


async def widen(stint: Stint, part: Part, ring_bits: int) -> Half:
    """From numbers modulo 2^ring_bits, and under a quarter of that in size, to 64-bit words. It takes two rounds."""
    quarter = stint.public(np.array([1 << ring_bits - 2], part.dtype))
    half = (await stint.meet(part + quarter)).astype(np.uint64) & (1 << ring_bits) - 1
    # The sum's top bit is now clear, so the halves wrapped around exactly if either has its top bit set.
    top = half >> ring_bits - 1
    own = np.zeros_like(half) if stint.is_second else half - (top << ring_bits) - quarter
    return await stint.meet(own + (stint.deal(top) * top << ring_bits))


async def divide(stint: Stint, above: Half, below: Half, *, bits: int, quotient_bits: int, factor: float) -> Part:
    """`factor` times each quotient of two vectors, rounded down and held within ±2^quotient_bits.

    `below` is positive. Both `above` and 2^quotient_bits times `below` are under 2^bits in size. Each digit of the
    quotient is the number of multiples of `below` that fit in what remains, and all of those are tried at once.
    """
    place, lowest = quotient_bits + 1, -(1 << quotient_bits)
    remainder, divisor = above + (below << quotient_bits), stint.replicate(below)
    scaled = stint.public(np.full(len(above), round(factor * lowest)).view(np.uint64))
    while True:
        digit_bits = min(_DIGIT_BITS, place)
        place -= digit_bits
        multiples = np.arange(1 << digit_bits) << place
        too_large = await is_negative(
            stint, remainder - multiples[1:, None].astype(np.uint64) * below, bits + 1, np.uint64
        )
        fits = stint.public(np.ones_like(too_large)) - too_large
        scaled += np.diff(np.rint(factor * multiples)).astype(np.int64).view(np.uint64) @ fits
        if not place:
            return scaled
        digits = stint.replicate(await stint.meet(fits.sum(axis=0, dtype=np.uint64) << place))
        remainder = remainder - await stint.meet(product(digits, divisor))

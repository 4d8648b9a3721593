"""Exact arithmetic: widening a secret's ring, rounding, selecting and dividing."""

import numpy as np

from partyd.protocols.trio.dealing.carries import carry, is_negative
from partyd.protocols.trio.dealing.reading import entry
from partyd.protocols.trio.dealing.stint import Stint
from partyd.protocols.trio.words import Half, Part, product

_DIGIT_BITS = 6


async def widen(stint: Stint, part: Part, ring_bits: int) -> Half:
    """From numbers modulo 2^ring_bits, and under a quarter of that in size, to 64-bit words. It takes two rounds."""
    quarter = stint.public(np.array([1 << ring_bits - 2], part.dtype))
    half = (await stint.meet(part + quarter)).astype(np.uint64) & (1 << ring_bits) - 1
    return await stint.meet(stint.as_part(half) - (_wrapped(stint, half, ring_bits) << ring_bits) - quarter)


def _wrapped(stint: Stint, half: Half, ring_bits: int) -> Part:
    """1 or 0. If the secret's top bit is clear, its halves wrapped around exactly if either has its top bit set."""
    top = half >> ring_bits - 1
    either: Part = stint.as_part(top) - stint.deal(top) * top
    return either


async def shift_down(stint: Stint, part: Part, distance: int) -> Part:
    """Divide by 2^distance and round down, exactly, for 64-bit words under 2^62 in size. It takes three rounds."""
    half = await stint.meet(part + stint.public(np.array([1 << 62], np.uint64)))
    shifted = stint.as_part(half >> distance) - (_wrapped(stint, half, 64) << 64 - distance)
    exact: Part = shifted + await carry(stint, half, distance, np.uint64)
    return exact - stint.public(np.array([1 << 62 - distance], np.uint64))


async def where(stint: Stint, bits: Part, values: Part) -> Part:
    """Each value where its bit is 1, and otherwise 0, in one round. The bits broadcast, and may be of any ring.

    The lowest bits of the halves, a and b, share the bit by XOR. So it is b + a·(1 - 2b).
    """
    bits, values = await stint.meet_all([bits, values])
    own = (bits & 1).astype(values.dtype)
    value, bit, both = stint.deal(values), stint.deal(own), stint.deal(own * values)
    if stint.is_dealer:
        return both
    kept: Part = own * (value + stint.as_part(values)) + (1 - own - own) * (both + bit * values)
    return kept


def one_hot(stint: Stint, index: Half, size: int) -> Part:
    """Along a new first axis, a 1 at each index of a vector and 0 elsewhere. The size is a power of two, and wraps."""
    places = np.arange(size, dtype=np.uint32)[:, None]
    marks = stint.deal((places == index % size).astype(np.uint32))
    return entry(marks, (places - index) % size)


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

"""Rough logarithms and powers between a pair, from shares to shares. Neither side learns anything.

They multiply and divide to within about 1% over any range, for far fewer gates than long arithmetic takes. Equal inputs
give equal outputs, however they are shared. A logarithm is to base 2, in 16-bit words with 8 bits after the point.
"""

from functools import cache, partial

import numpy as np

from partyd.crypto.arrays import Words, to_bits, weigh
from partyd.crypto.circuits import add, zeros
from partyd.crypto.gates import Gates, Wires
from partyd.protocols.context import Context
from partyd.protocols.pair.ot import Pair
from partyd.protocols.pair.shared_bits import from_shares, from_wires, times, wires_to_words
from partyd.protocols.pair.tables import look_up, look_up_bits, look_up_by_shares
from partyd.protocols.pair.yao import Both, run_circuit

ONE = 1 << 8
POWER_FRACTION_BITS = 7  # of what `power` gives

_POWER_INDEX_BITS = 6


def find_leading_bit(g: Gates, shares: Both, *, signed: bool, floor: int, digits: int) -> list[Wires]:
    """A number's bits from `digits` below the floor on, and a mark on the highest that is set, or on the floor."""
    number = add(g, *shares)
    if signed:
        number = number[:-1] ^ number[-1]  # a negative number's size comes out one too small
    marks: list[Wires] = []
    seen = np.zeros_like(number[0])
    for bit in number[:floor:-1]:
        marks.append(g.and_(bit, g.not_(seen)) if marks else bit)
        seen = seen ^ marks[-1]
    padded = np.concatenate([zeros(digits, number), number])
    return [padded[floor:-1], np.stack([g.not_(seen), *reversed(marks)])]


async def logarithm(
    ctx: Context, pair: Pair, shares: Words, *, bits: int, floor: int, digits: int, signed: bool = False
) -> Words:
    """The logarithm of each number's size, which is under 2^bits, from the `digits` bits after its leading one.

    A number under 2^floor counts as one from there to twice that.
    """
    circuit = partial(find_leading_bit, signed=signed, floor=min(floor, bits - 1), digits=digits)
    number, marks = await run_circuit(ctx.at("circuit"), pair, circuit, to_bits(shares, bits + signed))
    number_bits = await wires_to_words(ctx.at("bits"), pair, number, np.uint8)

    # For each place of the leading bit: the bits that follow it, and the place itself.
    options = np.zeros((len(marks), len(shares), 2), np.uint8)
    for digit in range(digits):
        options[..., 0] += number_bits[digit : digit + len(marks)] << digit
    if pair.leads:
        options[..., 1] = np.arange(bits - len(marks), bits)[:, None]
    marked = await times(ctx.at("select"), pair, await from_wires(ctx.at("marks"), pair, marks), options)
    fraction, place = marked.sum(axis=0, dtype=np.uint8).T

    rest = await look_up_by_shares(ctx.at("table"), pair, fraction, _logarithms(digits))
    logarithms: Words = place.astype(np.uint16) * ONE + rest[:, 0]
    return logarithms


def split_exponent(g: Gates, shares: Both) -> list[Wires]:
    """The leading bits after the point, and the whole part, or 0 if that is negative."""
    exponent = add(g, *shares)
    return [exponent[8 - _POWER_INDEX_BITS : 8], g.and_(exponent[8:14], g.not_(exponent[-1]))]


async def power(ctx: Context, pair: Pair, exponents: Words, most: int) -> Words:
    """2 to each exponent, which is under 64. One under 1 gives 0, and one past `most` gives under 2^(most + 1)."""
    fraction, whole = await run_circuit(ctx.at("circuit"), pair, split_exponent, to_bits(exponents, 16))
    unit = await look_up(ctx.at("whole"), pair, whole, _whole_powers(most))
    packed = await look_up_bits(ctx.at("fraction"), pair, fraction, _fraction_powers())
    mantissa = await from_shares(ctx.at("bits"), pair, to_bits(packed[:, 0], POWER_FRACTION_BITS))
    powers: Words = (unit << POWER_FRACTION_BITS) + weigh(await times(ctx.at("times"), pair, mantissa, unit))
    return powers[:, 0]


@cache
def _logarithms(digits: int) -> Words:
    middles = 1 + (np.arange(1 << digits) + 0.5) / (1 << digits)
    table: Words = np.rint(np.log2(middles) * ONE).astype(np.uint16)[:, None]
    return table


@cache
def _whole_powers(most: int) -> Words:
    return np.array([[0], *([1 << min(whole, most)] for whole in range(1, 64))], np.uint64)


@cache
def _fraction_powers() -> Words:
    middles = (np.arange(1 << _POWER_INDEX_BITS) + 0.375) / (1 << _POWER_INDEX_BITS)
    table: Words = np.rint((2**middles - 1) * (1 << POWER_FRACTION_BITS)).astype(np.uint8)[:, None]
    return table

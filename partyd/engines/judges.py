"""What a learner may ask of the judges, who hold the pooled sums.

Every member makes the same calls, and one that does not judge holds zeros. Sums run over nodes, G and H, margins, and
lastly all of the node's rows followed by those that pass each test. Only `open_best` and `open_to` open.

Write D for H + λ on each side of a test, and for their total at the node. Then

    G_pass²/D_pass + G_fail²/D_fail  =  G²/D  +  (G_pass·D - G·D_pass)² / (D·D_pass·D_fail).

The first term on the right is the same for every test, and is by far the larger. The second is the test's gain: its
numerator is computed exactly, and then the quotient by logarithms, to within about 1%. Equal sums give equal gains.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from partyd.crypto.arrays import Array, Words
from partyd.engines.secret import Form, Secret, signed
from partyd.protocols.context import Context
from partyd.wire.pb.peer_pb2 import OutputShare

GAIN_FRACTION_BITS = 7  # below the unit
QUOTIENT_BITS = 14  # after the point
STEP_LIMIT = 4  # on a quotient's size
STEP_SCALE = 16  # bits after the point in what `divide` gives


@dataclass(frozen=True)
class Ranges:
    """What everyone knows of the sums, and the fixed point of gains that follows."""

    rows: int
    scale: int  # bits after the point in G and H
    g_bits: int  # every G is under 2 to this in size, as a word
    h_bits: int  # and so is every H + 2λ
    l2: int  # λ, as a word
    largest_gain: float  # of a margin's nodes together
    margins: int
    depth: int

    @property
    def sum_bits(self) -> int:
        """Sums are shared modulo 2 to this."""
        return self.g_bits + 2

    @cached_property
    def unit(self) -> int:
        """A node's gain counts from twice 2^unit on."""
        return min(self.rows.bit_length() - 24, -9)

    @cached_property
    def _needed_bits(self) -> int:
        return max(1, math.ceil(math.log2(self.largest_gain)) - self.unit)

    @cached_property
    def _summed_bits(self) -> int:
        return (self.margins << self.depth).bit_length()

    @cached_property
    def most(self) -> int:
        """A node's gain is held under 2^most units. Only the very largest sums come near that."""
        return min(self._needed_bits, 63 - GAIN_FRACTION_BITS - self._summed_bits)

    @cached_property
    def gain_bits(self) -> int:
        """Every test's gain is under 2 to this, as a word."""
        if self.most < self._needed_bits:
            return self.most + self._summed_bits + GAIN_FRACTION_BITS
        return self.most + (self.margins - 1).bit_length() + GAIN_FRACTION_BITS

    @property
    def gain_scale(self) -> int:
        return GAIN_FRACTION_BITS - self.unit


@dataclass(repr=False)
class Best:
    """Which test is best, in the judges' own secret form."""

    owners: Array  # each test's column, in rising order
    held: Words | None


class Choice(NamedTuple):
    column: int
    test: int | None  # at that column's parties: its position among their tests


class Judges(ABC):
    def __init__(self, ranges: Ranges, me: str, holders: tuple[str, str]) -> None:
        """Sums may be brought to the two `holders`. What `divide` and `floor` give is split afresh between them."""
        self.ranges = ranges
        self.holders = holders
        self._form = Form("summand", (me == holders[0],))

    def hold(self, summand: Words, bits: int, scale: int) -> Secret:
        """The secret that the judges' summands add up to."""
        return Secret((summand,), self._form, bits, scale)

    def zeros(self, shape: tuple[int, ...], bits: int, scale: int) -> Secret:
        return self.hold(np.zeros(shape, np.uint32 if bits <= 32 else np.uint64), bits, scale)

    @abstractmethod
    async def gains(self, ctx: Context, sums: Secret, ways: Secret | None = None) -> Secret:
        """Each test's gain, added up over nodes and margins.

        `ways` has two rows of 1 or 0. A node gains nothing from a test if its step for a pass would be the lower
        one and the test's first entry is set, or the higher one and its second.
        """

    @abstractmethod
    async def best(self, ctx: Context, gains: Secret, owners: Array) -> Best:
        """The first of the greatest."""

    @abstractmethod
    async def open_best(self, ctx: Context, best: Best) -> Choice:
        """Its column to every member, and the test to that column."""

    @abstractmethod
    async def pick(self, ctx: Context, best: Best, sums: Secret) -> Secret:
        """Its entry along the last axis, which has one for each test."""

    @abstractmethod
    async def divide(self, ctx: Context, sums: Secret, rate: float) -> Secret:
        """`rate` times -G/(H + λ), with that quotient held within the limit, from sums without their last axis."""

    @abstractmethod
    async def is_negative(self, ctx: Context, x: Secret, bits: int) -> Secret:
        """1 or 0, for 64-bit words under 2^bits in size."""

    @abstractmethod
    async def where(self, ctx: Context, bits: Secret, values: Secret) -> Secret:
        """Each value where its bit is 1, and otherwise 0. The bits broadcast."""

    @abstractmethod
    async def floor(self, ctx: Context, x: Secret, scale: int) -> Secret:
        """With fewer bits after the point, rounded down exactly, for 64-bit words under 2^62 in size."""

    @abstractmethod
    async def _fresh(self, ctx: Context, x: Secret) -> Words:
        """A summand that is uniform but for the holders' sum."""

    async def open_to(self, ctx: Context, x: Secret, receivers: list[str]) -> Array | None:
        """A secret that fills its words."""
        summand = await self._fresh(ctx.at("fresh"), x)
        for receiver in receivers if ctx.me in self.holders else ():
            await ctx.send_array(receiver, OutputShare, summand)
        if ctx.me not in receivers:
            return None
        one, other = [await ctx.receive_like(holder, OutputShare, summand) for holder in self.holders]
        return signed(one + other, x.bits) / 2.0**x.scale


def slabs(sums: Words, size: int) -> Iterator[tuple[str, slice, Words]]:
    """Sums cut into parts of about `size` gains each: a name, its tests, and G and H by node and margin together."""
    g, h = (sums[:, which].reshape(-1, sums.shape[-1]) for which in (0, 1))
    for start in range(0, count := sums.shape[-1] - 1, size):
        tests = slice(start, min(start + size, count))
        height, columns = size // (tests.stop - start), np.r_[0, 1 + start : 1 + tests.stop]
        for top in range(0, len(g), height):
            yield (
                f"from-{top}-{start}",
                tests,
                np.stack([g[top : top + height, columns], h[top : top + height, columns]]),
            )

"""The public sizes of a boosting session, and the fixed-point ranges that follow from them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from partyd.base.errors import OpenError
from partyd.crypto.arrays import Array, Words
from partyd.wire.pb.session_pb2 import Terms

GRADIENT_BITS = 8  # after the point, in g, h and their sums
STEP_LIMIT = 4  # on a leaf's quotient, in units of the scale
MAX_ROWS = 3_800_000  # their sums then fit in 32-bit words, with a sign and a bit to spare
MAX_TESTS = 50_000
MAX_LEAF_VALUES = 1 << 22  # trees times leaves times margins

_ONE = 1 << GRADIENT_BITS


@dataclass(frozen=True)
class Sizes:
    terms: Terms
    rows: int
    classes: int  # 0 for a number
    column_tests: list[int]  # how many candidate tests each column has

    @cached_property
    def is_regression(self) -> bool:
        return self.terms.task == "regress"

    @cached_property
    def margins(self) -> int:
        return self.classes if self.classes > 2 else 1

    @cached_property
    def tests(self) -> int:
        return sum(self.column_tests)

    @cached_property
    def test_owners(self) -> Array:
        """Each test's column. Tests are numbered across the grid, column by column."""
        return np.repeat(np.arange(1, len(self.column_tests) + 1), self.column_tests)

    @cached_property
    def l2(self) -> int:
        """λ, in the units of H."""
        return round(self.terms.l2 * _ONE)

    @cached_property
    def g_bits(self) -> int:
        """Every G is under 2^g_bits in size. For a class |g| ≤ 1, and for a number g² has a mean of about 1 at most."""
        return math.ceil(1.1 * self.rows * _ONE).bit_length()

    @cached_property
    def h_bits(self) -> int:
        """Every H + 2λ is under 2^h_bits. For a class, h is at most a quarter before it is rounded."""
        most = _ONE if self.is_regression else _ONE // 4 + 1
        return (self.rows * most + 2 * self.l2).bit_length()

    @cached_property
    def ring_bits(self) -> int:
        """Sums are shared modulo 2 to this."""
        return self.g_bits + 2

    def no_sums(self, nodes: int) -> Words:
        """Zeros, in the shape that sums have."""
        return np.zeros((nodes, 2, self.margins, 1 + self.tests), np.uint32)

    def check(self, memory: int) -> None:
        """Refuse what cannot be boosted. The causes follow from sizes that every party has, and give none of them."""
        if self.classes == 1:
            raise OpenError("The label has only one class, so there is nothing to boost. Check `data.label`.")
        if not self.tests:
            raise OpenError("No attribute has two different values, so there is no test to ask. Check the tables.")
        if self.tests > MAX_TESTS:
            raise OpenError(
                f"There are over {MAX_TESTS:,} candidate tests. Lower --bins, or list attributes under `data.ignore`."
            )
        if self.terms.trees * self.margins << self.terms.max_depth > MAX_LEAF_VALUES:
            raise OpenError(
                f"Trees times leaves times classes is past the limit of {MAX_LEAF_VALUES:,}. "
                "Lower --trees or --max-depth."
            )
        if 32 * self.tests * self.margins << self.terms.max_depth > memory:
            raise OpenError(
                "The sums of a tree's last level do not fit in the smallest `memory_mb` of the grid. "
                "Lower --max-depth or --bins, or have that budget raised."
            )

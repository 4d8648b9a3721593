"""The array types that protocols compute on."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Words = NDArray[Any]  # unsigned integers that wrap around
Bits = NDArray[Any]  # one uint8 for each bit
Blocks = NDArray[Any]  # uint64, with a last axis of 2: 128-bit keys, labels and cipher blocks


def to_bits(words: Words, width: int) -> Bits:
    """The low bits of each word along a new first axis, least significant first."""
    octets = np.ascontiguousarray(words)[..., None].view(np.uint8)
    return np.ascontiguousarray(np.moveaxis(np.unpackbits(octets, axis=-1, count=width, bitorder="little"), -1, 0))


def weigh(terms: Array) -> Words:
    """The sum of terms[j]·2^j modulo 2^64. On bits, this undoes `to_bits`."""
    shifts = np.arange(len(terms), dtype=np.uint64).reshape(-1, *[1] * (terms.ndim - 1))
    total: Words = (terms.astype(np.uint64, copy=False) << shifts).sum(axis=0, dtype=np.uint64)
    return total


def power_of_two(count: int) -> int:
    """The least power of two that is at least `count`."""
    return 1 << max(count - 1, 0).bit_length()

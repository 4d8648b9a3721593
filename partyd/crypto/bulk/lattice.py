"""Ring-LWE with a secret key, so that the owner of a table can add up a vector that it cannot read.

A vector v travels as b = a·s + e + Δ·v modulo q. Products are modulo x^2048 + 1, with one coefficient for each row, and
every 2,048 rows have an `a` of their own. The secret s is binary and serves one vector. Adding up b over a set of rows
gives Δ times their sum, some noise, and hint·s, where the hint follows from `a` and the set. Nothing is ever decrypted.

The noise has a deviation of 3.24, and q is at most 2^50, so their ratio is at least 2.87e-15. TFHE-rs's Gaussian
parameters for 132 bits have 2.845e-15, with a binary secret of the same degree.

Products are taken in floating point, on two limbs of `a` that are at most 2^24 in size. By Percival's bound (Math.
Comp. 72, 2003, theorem 5.1), such a product errs by under |x|·|y|·2^-53·(3n·(1 + √5 + 2) + √5). Here n is 11, for ten
stages and the twist, and a root of unity is taken to be off by two roundings. The last factor is then 175, and adding
up 64 spectra makes it under 256. The other factor of each product is binary, so the two lengths multiply to at most
2^35, or 2^41 over 64 polynomials. The error is thus under 2^41·2^-53·256 = 1/16, and rounding is exact.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from partyd.crypto.arrays import Array, Bits, Words
from partyd.crypto.prg import Stream, random_like

DEGREE = 2048
MODULUS_BITS = (32, 40, 48, 50)  # the least that leaves room is taken. A smaller one is harder to break

_COINS = 21  # noise is the heads in twice this many tosses, less this
_ROOM = 10 * math.sqrt(_COINS / 2)  # ten deviations: a sum of n rows has more than this times √n once in 10^21
_LIMB_BITS = 25
_POLYNOMIALS_AT_ONCE = 64
_TWIST = np.exp(1j * np.pi * np.arange(DEGREE // 2) / DEGREE)


@dataclass(frozen=True)
class Lattice:
    seed: bytes  # of every `a`. The encrypting party draws it, and both know it
    rows: int
    sum_bits: int

    @property
    def modulus_bits(self) -> int:
        """The noise of any sum stays under Δ/4."""
        return next(bits for bits in MODULUS_BITS if 2 ** (bits - self.sum_bits) > 4 * _ROOM * math.sqrt(self.rows))

    @property
    def gap_bits(self) -> int:
        """Δ is 2 to this."""
        return self.modulus_bits - self.sum_bits

    def encrypt(self, secrets: Bits, block: range, vectors: Words) -> Words:
        """b for these rows, by vector and row. Only its low `modulus_bits` may leave this party."""
        public, start = self._public(block), block.start % DEGREE
        encrypted: Words = noise(vectors.shape) + (vectors.astype(np.uint64) << self.gap_bits)
        for vector, secret in zip(encrypted, secrets, strict=True):
            vector += _words(public * _spectrum(secret)).ravel()[start : start + len(block)]
        return encrypted

    def hints(self, sets: Sequence[Callable[[range], Array]]) -> Words:
        """For each set of rows, what times a secret gives the sum of a·s over it. A set marks the rows of a block."""
        hints, step = np.zeros((len(sets), DEGREE), np.uint64), _POLYNOMIALS_AT_ONCE * DEGREE
        for start in range(0, self.rows, step):
            block = range(start, min(start + step, self.rows))
            mirrored = self._public(block).conj()
            marks = np.zeros((mirrored.shape[1], DEGREE), bool)
            for hint, marks_of in zip(hints, sets, strict=True):
                marks.reshape(-1)[: len(block)] = marks_of(block)
                hint += _words((mirrored * _spectrum(marks)).sum(axis=1))
        return hints

    def _public(self, block: range) -> Array:
        """The spectra of the polynomials that cover these rows, by limb and polynomial."""
        first, stop = block.start // DEGREE, -(-block.stop // DEGREE)
        words = Stream(self.seed, first * DEGREE // 2).words((stop - first, 2, DEGREE), np.int32)
        return _spectrum(words.swapaxes(0, 1) >> 32 - _LIMB_BITS)


def fresh_secrets(count: int) -> Bits:
    return np.unpackbits(random_like(np.empty((count, DEGREE // 8), np.uint8)), axis=1)


def noise(shape: tuple[int, ...]) -> Words:
    tosses = random_like(np.empty(shape, np.uint64)) >> 64 - 2 * _COINS
    errors: Words = np.bitwise_count(tosses).astype(np.uint64) - _COINS
    return errors


def _spectrum(polynomials: Array) -> Array:
    """In this form, products modulo x^2048 + 1 go point by point."""
    folded = np.empty((*polynomials.shape[:-1], DEGREE // 2), complex)
    folded.real, folded.imag = polynomials[..., : DEGREE // 2], polynomials[..., DEGREE // 2 :]
    folded *= _TWIST
    return np.fft.fft(folded, out=folded)


def _coefficients(spectra: Array) -> Array:
    folded = np.fft.ifft(spectra) * _TWIST.conj()
    return np.concatenate([folded.real, folded.imag], axis=-1)


def _words(spectra: Array) -> Words:
    """From the spectra of a low and a high limb."""
    low, high = np.rint(_coefficients(spectra)).astype(np.int64).view(np.uint64)
    words: Words = low + (high << _LIMB_BITS)
    return words

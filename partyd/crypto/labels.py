"""128-bit labels that differ by a secret offset: what garbling and OT extension have in common."""

import numpy as np

from partyd.crypto.arrays import Bits, Blocks
from partyd.crypto.prg import BlockCipher, random_like

# numpy is slow to broadcast along a last axis of 2, so this module looks blocks up in small tables instead.
_MASKS = np.array([[0, 0], [2**64 - 1, 2**64 - 1]], np.uint64)


def low_bits(labels: Blocks) -> Bits:
    bits: Bits = labels[..., 0].astype(np.uint8) & 1
    return bits


def masks(bits: Bits) -> Blocks:
    """A block of ones for each 1, and of zeros for each 0."""
    return _MASKS.take(bits, axis=0)


class Offset:
    """The secret Δ between the labels for 0 and 1. Its low bit is 1, so the two labels' low bits differ."""

    def __init__(self) -> None:
        self._table = np.zeros((2, 2), np.uint64)
        self._table[1] = random_like(self._table[1])
        self._table[1, 0] |= 1
        self._as_scalar = self._table[1].view(np.complex128)[0]  # lets numpy do a plain 16-byte fill
        self.bits: Bits = np.unpackbits(self._table[1].view(np.uint8), bitorder="little")

    def times(self, bits: Bits) -> Blocks:
        return self._table.take(bits, axis=0)

    def both(self, labels: Blocks) -> Blocks:
        """The labels, and the labels plus Δ, along a new first axis."""
        pair = np.empty((2, *labels.shape), np.uint64)
        pair[0] = labels
        return self.fill_second(pair)

    def fill_second(self, pair: Blocks) -> Blocks:
        """Set pair[1] to pair[0] plus Δ."""
        second = pair[1]
        second.view(np.complex128).fill(self._as_scalar)
        second ^= pair[0]
        return pair


class TweakedHash:
    """H(x, i) = π(π(x) ⊕ i) ⊕ π(x) for fixed-key AES π: the tweakable, circular correlation robust hash of
    Guo, Katz, Wang and Yu.

    The tweak i counts up and never repeats, so two parties stay in step by hashing in the same order.
    """

    def __init__(self, key: bytes) -> None:
        self._permute = BlockCipher(key)
        self._used = 0

    def __call__(self, versions: Blocks) -> Blocks:
        """Hash every block. Blocks that differ only along the first axis get the same tweak."""
        first = self._permute(versions)
        size = versions.size // len(versions)
        tweaks = np.arange(self._used, self._used + size, dtype=np.uint64).reshape(versions.shape[1:])
        self._used += size
        hashes = self._permute(first ^ tweaks)
        hashes ^= first
        return hashes

    def pads(self, versions: Blocks, words: int) -> Blocks:
        """Stretch every block to `words` words along the last axis."""
        if words > 2:
            versions = np.repeat(versions[..., None, :], (words + 1) // 2, axis=-2)
            return self(versions).reshape(*versions.shape[:-2], 2 * versions.shape[-2])[..., :words]
        return self(versions)[..., :words]

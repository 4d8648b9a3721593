"""128-bit labels that differ by a secret offset: what garbling and OT extension have in common."""

import numpy as np

from partyd.crypto.arrays import Bits, Blocks
from partyd.crypto.prg import BlockCipher, derive, random_like

# A guess at Δ can be tried against all blocks of one hash key at once, so 2^15 of them leave 127 - 15 = 112 bits.
BLOCKS_PER_KEY = 1 << 15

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

    The tweak i counts up and never repeats, so two parties stay in step by hashing in the same order. The count also
    says when π takes its next key. Releases 0.1 and 0.2 keep the first key, and so must their peers.
    """

    def __init__(self, key: bytes, *, renews_key: bool = True) -> None:
        self._key = key
        self._permute = BlockCipher(key)
        self._used = 0  # in words, two for each block
        self._key_ends = 2 * BLOCKS_PER_KEY if renews_key else 1 << 64

    def __call__(self, versions: Blocks) -> Blocks:
        """Hash every block. Blocks that differ only along the first axis get the same tweak."""
        size = versions.size // len(versions)
        if self._used + size <= self._key_ends:
            return self._under_one_key(versions, self._tweaks(size).reshape(versions.shape[1:]))
        words = versions.reshape(len(versions), size)
        hashes, start = np.empty(words.shape, np.uint64), 0
        while start < size:
            if self._used == self._key_ends:
                self._permute = BlockCipher(derive(self._key, f"from-{self._used}"))
                self._key_ends += 2 * BLOCKS_PER_KEY
            stop = min(size, start + self._key_ends - self._used)
            tweaks = self._tweaks(stop - start)
            for version, target in zip(words, hashes, strict=True):
                self._under_one_key(version[start:stop], tweaks, out=target[start:stop])
            start = stop
        return hashes.reshape(versions.shape)

    def _tweaks(self, size: int) -> Blocks:
        self._used += size
        return np.arange(self._used - size, self._used, dtype=np.uint64)

    def _under_one_key(self, blocks: Blocks, tweaks: Blocks, out: Blocks | None = None) -> Blocks:
        first = self._permute(blocks)
        second = self._permute(first ^ tweaks)
        hashes: Blocks = np.bitwise_xor(first, second, out=second if out is None else out)
        return hashes

    def pads(self, versions: Blocks, words: int) -> Blocks:
        """Stretch every block to `words` words along the last axis."""
        if words > 2:
            versions = np.repeat(versions[..., None, :], (words + 1) // 2, axis=-2)
            return self(versions).reshape(*versions.shape[:-2], 2 * versions.shape[-2])[..., :words]
        return self(versions)[..., :words]

"""Pads of any length from the labels of oblivious transfers, and words cut to the bits that count.

A label x gives the blocks π(x ⊕ i) ⊕ x for i = 0, 1, ..., with AES under a known key as π. That is the correlation
robust hash of Guo, Katz, Wang and Yu, which is enough where labels are random. π takes a new key as often as for
garbling.
"""

import numpy as np
from numpy.typing import DTypeLike

from partyd.crypto.arrays import Array, Blocks, Words
from partyd.crypto.labels import BLOCKS_PER_KEY
from partyd.crypto.prg import BlockCipher, derive

_TILE = BLOCKS_PER_KEY // 2


def pads(key: bytes, versions: Blocks, width: int, word: DTypeLike) -> Words:
    """`width` words for each label, as a new second axis. Labels that differ only along the first axis share keys."""
    lanes = 16 // np.dtype(word).itemsize
    labels = versions.reshape(len(versions), 1, -1)
    count, blocks = labels.shape[-1] // 2, -(-width // lanes)
    result = np.empty((len(versions), blocks, min(lanes, width), count), word)
    run = min(count, _TILE)
    for start in range(0, count, run):
        some = labels[..., 2 * start : 2 * (start + run)]
        for first in range(0, blocks, _TILE // run):
            counters = np.arange(first, min(first + _TILE // run, blocks), dtype=np.uint64)[:, None]
            hashes = BlockCipher(derive(key, f"{start}/{first}"))(some ^ counters)
            hashes ^= some
            by_lane = hashes.view(word).reshape(len(versions), len(counters), -1, lanes)
            for lane in range(result.shape[2]):
                result[:, first : first + len(counters), lane, start : start + run] = by_lane[..., lane]
    return result.reshape(len(versions), -1, *versions.shape[1:-1])[:, :width]


def packed_size(count: int, bits: int) -> int:
    return count * -(-bits // 8)


def pack(words: Words, bits: int) -> bytes:
    """The low bits of each word, from 32 on, in as few bytes as hold them. All other bits are dropped."""
    if bits == 8 * words.itemsize:
        return words.tobytes()
    words = np.ascontiguousarray(words).reshape(-1)
    parts = [words.view(piece)[place :: 8 // piece.itemsize] for piece, place in _pieces(bits)]
    if bits % 8:
        parts[-1] = parts[-1] & (1 << bits % 8) - 1
    return b"".join(np.ascontiguousarray(part).data for part in parts)


def unpack(data: bytes, shape: tuple[int, ...], bits: int, word: DTypeLike) -> Words:
    if bits == 8 * np.dtype(word).itemsize:
        return np.frombuffer(data, word).reshape(shape)
    words: Array = np.zeros(shape, np.uint64).reshape(-1)
    for piece, place in _pieces(bits):
        offset = place * piece.itemsize * words.size
        words.view(piece)[place :: 8 // piece.itemsize] = np.frombuffer(data, piece, words.size, offset)
    return words.reshape(shape)


def _pieces(bits: int) -> list[tuple[np.dtype[np.unsignedinteger], int]]:
    """The pieces of a 64-bit word that hold its low bits: each one's type, and its place among pieces of that type."""
    places = {32: [(4, 0)], 40: [(4, 0), (1, 4)], 48: [(4, 0), (2, 2)], 56: [(4, 0), (2, 2), (1, 6)]}
    return [(np.dtype(f"<u{size}"), place) for size, place in places[-(-bits // 8) * 8]]

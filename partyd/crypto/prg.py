"""Randomness: fresh from the operating system, or expanded from a key with AES in counter mode."""

import math
import secrets

import numpy as np
from Crypto.Hash import BLAKE2b
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from numpy.typing import DTypeLike

from partyd.crypto.arrays import Array, Words, as_bytes

KEY_BYTES = 16
_ZEROS = memoryview(bytes(1 << 16))
_SLACK = 15  # `update_into` asks for this much room past its output


def fresh_key() -> bytes:
    return secrets.token_bytes(KEY_BYTES)


def digest(data: bytes, size: int = 32) -> bytes:
    return BLAKE2b.new(data=data, digest_bytes=size).digest()


def derive(key: bytes, purpose: str) -> bytes:
    """An independent key for one purpose."""
    return BLAKE2b.new(key=key, data=purpose.encode(), digest_bytes=KEY_BYTES).digest()


class Stream:
    """The endless pseudorandom bytes of one key, from a given 16-byte block on."""

    def __init__(self, key: bytes, first_block: int = 0) -> None:
        self._fill = Cipher(algorithms.AES(key), modes.CTR(first_block.to_bytes(16))).encryptor().update_into

    def fill(self, target: memoryview, size: int) -> None:
        """Write `size` bytes to the start of a buffer that has 15 more to spare."""
        for start in range(0, size, len(_ZEROS)):
            self._fill(_ZEROS[: size - start], target[start:])

    def words(self, shape: tuple[int, ...], dtype: DTypeLike) -> Words:
        size = math.prod(shape) * np.dtype(dtype).itemsize
        buffer = np.empty(size + _SLACK, np.uint8)
        self.fill(buffer.data, size)
        return buffer[:size].view(dtype).reshape(shape)

    def like(self, array: Array) -> Words:
        return self.words(array.shape, array.dtype)

    def keys(self, count: int, size: int = KEY_BYTES) -> list[bytes]:
        return [row.tobytes() for row in self.words((count, size), np.uint8)]

    def order(self, count: int) -> Array:
        """A permutation of range(count)."""
        return np.argsort(self.words((count,), np.uint64), kind="stable")


def random_like(array: Array) -> Words:
    """Uniform words that nobody else knows."""
    return Stream(fresh_key()).like(array)


def draw_rows(streams: list[Stream], size: int) -> Array:
    """The next `size` bytes of each stream, one row a stream."""
    buffer = np.empty(len(streams) * size + _SLACK, np.uint8)
    memory = buffer.data
    for row, stream in enumerate(streams):
        stream.fill(memory[row * size :], size)
    return buffer[:-_SLACK].reshape(len(streams), size)


class BlockCipher:
    """AES on each 128-bit block of an array."""

    def __init__(self, key: bytes) -> None:
        self._encrypt = Cipher(algorithms.AES(key), modes.ECB()).encryptor().update_into

    def __call__(self, blocks: Array) -> Array:
        buffer = np.empty(blocks.size + 2, np.uint64)
        self._encrypt(as_bytes(blocks), buffer.view(np.uint8).data)
        return buffer[:-2].reshape(blocks.shape)

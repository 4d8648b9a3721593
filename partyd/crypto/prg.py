"""Randomness: fresh from the operating system, or expanded from a key with AES in counter mode or with SHAKE."""

import hashlib
import math
import secrets
from functools import cached_property

import numpy as np
from Crypto.Hash import BLAKE2b
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from numpy.typing import DTypeLike

from partyd.crypto.arrays import Array, Words

KEY_BYTES = 16
_ZEROS = memoryview(bytes(1 << 16))
_SLACK = 15  # `update_into` asks for this much room past its output
_SHORT_BYTES = 1 << 13  # up to here, setting AES up costs more than it saves
_AHEAD_BYTES = 1 << 12


def fresh_key() -> bytes:
    return secrets.token_bytes(KEY_BYTES)


def digest(data: bytes, size: int = 32) -> bytes:
    return BLAKE2b.new(data=data, digest_bytes=size).digest()


def derive(key: bytes, purpose: str) -> bytes:
    """An independent key for one purpose."""
    return hashlib.blake2b(purpose.encode(), key=key, digest_size=KEY_BYTES).digest()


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

    def keys(self, count: int, size: int = KEY_BYTES) -> list[bytes]:
        return [row.tobytes() for row in self.words((count, size), np.uint8)]

    def order(self, count: int) -> Array:
        """A permutation of range(count)."""
        return np.argsort(self.words((count,), np.uint64), kind="stable")


def expand(key: bytes, like: Array) -> Words:
    """Pseudorandom words of this shape and type, from a key that serves for nothing else."""
    if like.nbytes > _SHORT_BYTES:
        return Stream(key).words(like.shape, like.dtype)
    return np.ndarray(like.shape, like.dtype, bytearray(hashlib.shake_128(key).digest(like.nbytes)))


def random_like(array: Array) -> Words:
    """Uniform words that nobody else knows."""
    return expand(fresh_key(), array)


class RowStreams:
    """Many keys' streams, one row a key. They are drawn ahead, since each draw costs a call for every key."""

    def __init__(self, keys: list[bytes]) -> None:
        self._keys = keys
        self._ahead: Array = np.empty((len(keys), 0), np.uint8)

    @cached_property
    def _streams(self) -> list[Stream]:
        return [Stream(key) for key in self._keys]

    def draw(self, size: int) -> Array:
        """The next `size` bytes of each stream."""
        if size > self._ahead.shape[1]:
            width = max(size, _AHEAD_BYTES)
            buffer = np.empty(len(self._keys) * width + _SLACK, np.uint8)
            memory = buffer.data
            for row, stream in enumerate(self._streams):
                stream.fill(memory[row * width :], width)
            self._ahead = buffer[:-_SLACK].reshape(-1, width)
        rows, self._ahead = self._ahead[:, :size], self._ahead[:, size:]
        return rows


class BlockCipher:
    """AES on each 128-bit block of an array."""

    def __init__(self, key: bytes) -> None:
        self._encrypt = Cipher(algorithms.AES(key), modes.ECB()).encryptor().update_into

    def __call__(self, blocks: Array) -> Array:
        buffer = np.empty(blocks.nbytes + 16, np.uint8)
        if blocks.size:
            self._encrypt(np.ascontiguousarray(blocks).data.cast("B"), buffer)  # type: ignore[arg-type]
        return np.ndarray(blocks.shape, np.uint64, buffer)


class BlockCiphers:
    """AES on the same blocks under many keys, one row a key."""

    def __init__(self, keys: Array) -> None:
        self._each = [Cipher(algorithms.AES(key.tobytes()), modes.ECB()).encryptor().update_into for key in keys]

    def __call__(self, blocks: Array) -> Array:
        buffer = np.empty(len(self._each) * blocks.nbytes + 16, np.uint8)
        source, memory, size = blocks.tobytes(), buffer.data, blocks.nbytes
        for row, encrypt in enumerate(self._each):
            encrypt(source, memory[row * size :])
        return np.ndarray((len(self._each), *blocks.shape), np.uint64, buffer)

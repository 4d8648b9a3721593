"""Deterministic ciphers for the items of a set. An item is a row of uint64."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable

import numpy as np

from partyd.crypto import group
from partyd.crypto.arrays import Array, Blocks
from partyd.crypto.prg import KEY_BYTES, BlockCipher


def as_points(points: Iterable[bytes]) -> Array:
    return np.frombuffer(b"".join(points), np.uint64).reshape(-1, group.POINT_BYTES // 8)


def as_strings(items: Array) -> list[bytes]:
    strings: list[bytes] = np.ascontiguousarray(items).view(f"V{8 * items.shape[1]}")[:, 0].tolist()
    return strings


class SetCipher(ABC):
    words: int  # in an item
    key_bytes: int
    quick_items: int  # how many it encrypts in a few hundredths of a second

    @abstractmethod
    def embed(self, blocks: Blocks) -> Array:
        """The items that stand for these 128-bit names."""

    @abstractmethod
    def encrypt(self, key: bytes, items: Array) -> Array: ...


class AesCipher(SetCipher):
    """Equal items match only if they meet the keys in the same order."""

    words = 2
    key_bytes = KEY_BYTES
    quick_items = 1 << 21

    def embed(self, blocks: Blocks) -> Array:
        return blocks

    def encrypt(self, key: bytes, items: Array) -> Array:
        return BlockCipher(key)(items)


class CommutativeCipher(SetCipher):
    """Pohlig and Hellman's cipher on Curve25519. Equal items match whatever the order of the keys."""

    words = group.POINT_BYTES // 8
    key_bytes = 32
    quick_items = 256

    def __init__(self, hash_to_point: Callable[[bytes], bytes] = group.hash_to_point) -> None:
        self._hash = hash_to_point

    def embed(self, blocks: Blocks) -> Array:
        return as_points(map(self._hash, as_strings(blocks)))

    def encrypt(self, key: bytes, items: Array) -> Array:
        return as_points(group.multiply(key, point) for point in as_strings(items))

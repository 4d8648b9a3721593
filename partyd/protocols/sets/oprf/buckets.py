"""A party's IDs, hashed into buckets. The protocol takes one bucket at a time, which bounds its memory and messages."""

import asyncio
import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from partyd.crypto.arrays import Array, Blocks
from partyd.crypto.oprf.hashes import Hashes
from partyd.crypto.oprf.store import Places, table_slots

BUCKET_IDS = 16_384  # of the largest set, on average and at most
_SLICE_IDS = 16_384


def bucket_count(largest_set: int) -> int:
    return max(1, -(-largest_set // BUCKET_IDS))


def capacity(ids: int, buckets: int) -> int:
    """A bucket gets more than this many of the IDs with a chance under 2^-60, by Bernstein's inequality."""
    mean = -(-ids // buckets)
    return min(ids, mean + math.isqrt(84 * mean) + 29)


@dataclass(repr=False)
class Bucket:
    rows: Array  # where its IDs stand in the party's list
    digests: Blocks
    places: Places


@dataclass(repr=False)
class Buckets:
    hashes: Hashes
    sizes: dict[str, int]  # of every party's set
    _digests: Blocks
    _rows: list[Array]

    @classmethod
    async def fill(cls, hashes: Hashes, sizes: dict[str, int], ids: list[str]) -> Self:
        count = bucket_count(max(sizes.values()))
        digests = np.empty((len(ids), 2), np.uint64)
        for start in range(0, len(ids), _SLICE_IDS):
            piece = slice(start, start + _SLICE_IDS)
            digests[piece] = await asyncio.to_thread(hashes.digests, ids[piece])
        return cls(hashes, sizes, digests, await asyncio.to_thread(_deal, digests, count))

    def __len__(self) -> int:
        return len(self._rows)

    def open(self, number: int) -> Bucket:
        digests = self._digests.take(self._rows[number], axis=0)
        return Bucket(self._rows[number], digests, self.hashes.places(digests))

    def slots(self, party: str) -> int:
        """The size of each of that party's tables. It does not depend on how full the bucket is."""
        return table_slots(capacity(self.sizes[party], len(self)))


def _deal(digests: Blocks, count: int) -> list[Array]:
    numbers = (digests[:, 0] % count).astype(np.uint16)  # which numpy sorts in linear time
    ends = np.cumsum(np.bincount(numbers, minlength=count))
    return np.split(np.argsort(numbers, kind="stable"), ends[:-1])

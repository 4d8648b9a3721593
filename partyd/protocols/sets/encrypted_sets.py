"""Sets of pseudonyms on their way around a ring: what the union, the intersection and the merge have in common."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from nacl.exceptions import CryptoError

from partyd.crypto.arrays import Array
from partyd.crypto.set_ciphers import SetCipher
from partyd.protocols.context import Context
from partyd.wire.pb.peer_pb2 import EncryptedSets


@dataclass(repr=False)
class Family:
    """Disjoint sets that are under the same keys. Their items stand one set after another."""

    sizes: Array
    items: Array

    @classmethod
    def single(cls, items: Array) -> Self:
        return cls(np.array([len(items)]), items)

    def set_of_each_item(self) -> Array:
        return np.repeat(np.arange(len(self.sizes), dtype=np.uint64), self.sizes)

    def shuffled(self) -> "Family":
        """Sort each set by its items. After a fresh key that is a shuffle: the order tells only what the items do."""
        places = self.items[:, 0] >> 24 | self.set_of_each_item() << 40
        order = np.argsort(places)
        if (np.diff(places[order]) == 0).any():
            order = np.lexsort((self.items[:, 1], places))
        return Family(self.sizes, self.items.take(order, axis=0))


async def in_slices(work: Callable[[Array], Array], items: Array, size: int) -> Array:
    """Do long work off the event loop, in slices, so that the daemon keeps answering and can stop."""
    if len(items) <= size // 8:
        return work(items)
    slices = [await asyncio.to_thread(work, items[start : start + size]) for start in range(0, len(items), size)]
    return np.concatenate(slices)


async def encrypt(cipher: SetCipher, keys: Sequence[bytes], families: Sequence[Family]) -> list[Family]:
    """Encrypt each family under its own key, and shuffle its sets."""
    encrypted = []
    for key, family in zip(keys, families, strict=True):
        items = await in_slices(partial(cipher.encrypt, key), family.items, cipher.quick_items)
        encrypted.append(Family(family.sizes, items).shuffled())
        await asyncio.sleep(0)
    return encrypted


async def send_sets(ctx: Context, receiver: str, families: Sequence[Family]) -> None:
    sizes = np.concatenate([family.sizes for family in families]).tolist()
    await ctx.send(receiver, EncryptedSets(sizes=sizes, data=b"".join(family.items.tobytes() for family in families)))


async def receive_sets(ctx: Context, sender: str, cipher: SetCipher, set_counts: Sequence[int]) -> list[Family]:
    """Receive one family for each entry of `set_counts`, with that many sets."""
    message = await ctx.receive(sender, EncryptedSets)
    sizes, data = np.array(message.sizes, np.int64), message.data
    if len(sizes) != sum(set_counts) or len(data) != 8 * cipher.words * int(sizes.sum()):
        raise ctx.malformed(sender, EncryptedSets)
    items = np.frombuffer(data, np.uint64).reshape(-1, cipher.words)
    ends = np.cumsum(set_counts)
    parts = zip(np.split(sizes, ends[:-1]), np.split(items, np.cumsum(sizes)[ends[:-1] - 1]), strict=True)
    return [Family(*part) for part in parts]


async def relay(
    ctx: Context, sender: str, cipher: SetCipher, keys: Sequence[bytes], set_counts: Sequence[int]
) -> list[Family]:
    """Receive families, and add this party's keys."""
    try:
        return await encrypt(cipher, keys, await receive_sets(ctx, sender, cipher, set_counts))
    except CryptoError:
        raise ctx.malformed(sender, EncryptedSets) from None


async def circulate(
    ctx: Context,
    ring: list[str],
    cipher: SetCipher,
    keys: Sequence[bytes],
    mine: Sequence[Family],
    set_counts: Sequence[Sequence[int]],
) -> list[Family]:
    """Pass every party's families around until all have encrypted them. Each party ends with its successor's.

    `set_counts` has the number of sets in each family of each party. A relay learns the sets' sizes.
    """
    place = ring.index(ctx.me)
    held = await encrypt(cipher, keys, mine)
    for hop in range(1, len(ring)):
        step = ctx.at(f"hop-{hop}")
        await send_sets(step, ring[(place + 1) % len(ring)], held)
        held = await relay(step, ring[place - 1], cipher, keys, set_counts[place - hop])
    return held


async def decrypt_around(ctx: Context, ring: list[str], cipher: SetCipher, key: bytes, items: Array) -> Array | None:
    """Strip each party's key from the first party's items, shuffling at each. The last party gets the result."""
    place = ring.index(ctx.me)
    if place == 0:
        held = await encrypt(cipher, [key], [Family.single(items)])
    else:
        held = await relay(ctx, ring[place - 1], cipher, [key], [1])
    if ctx.me == ring[-1]:
        return held[0].items
    await send_sets(ctx, ring[place + 1], held)
    return None


def _runs(families: Sequence[Family]) -> tuple[Array, Array]:
    """An order that puts equal items side by side, and where in it an item starts that every family has."""
    items = np.concatenate([family.items[:, :2] for family in families])
    order = np.argsort(items[:, 0])
    first, second = items.take(order, axis=0).T
    if ((first[1:] == first[:-1]) & (second[1:] != second[:-1])).any():
        order = np.lexsort(items.T[::-1])
        first, second = items.take(order, axis=0).T
    span = len(families) - 1
    return order, np.flatnonzero((first[span:] == first[:-span]) & (second[span:] == second[:-span]))


def common_items(families: Sequence[Family]) -> Array:
    order, starts = _runs(families)
    return np.concatenate([family.items for family in families]).take(order[starts], axis=0)


def overlap_counts(families: Sequence[Family]) -> Array:
    """The size of the intersection for each way to take one set from every family, with an axis for each family."""
    shape = [len(family.sizes) for family in families]
    strides = np.cumprod([1, *shape[:0:-1]])[::-1]
    terms = [
        family.set_of_each_item().astype(np.intp) * stride for family, stride in zip(families, strides, strict=True)
    ]
    order, starts = _runs(families)
    ordered = np.concatenate(terms)[order]
    cells = np.sum([ordered[starts + offset] for offset in range(len(families))], axis=0)
    return np.bincount(cells, minlength=int(np.prod(shape))).reshape(shape)

"""A pair adds up shared vectors by the values of attributes that only one of them knows. Neither learns anything.

Once, by OT, the other side gets a seed for each row and value, and the owner gets the same seeds but for the one at the
row's true value. To add up a vector, the other side sends its share of each row under the sum of that row's pads. The
owner takes off those that it knows, and files the rest under the true value. There one pad remains, which hides the
share, and which cancels against the other side's sum of that value's pads.

So a row costs one word of traffic for each attribute, however many values that has.
"""

import asyncio
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import IO

import numpy as np

from partyd.crypto.arrays import Array, Blocks, Words
from partyd.crypto.prg import BlockCipher
from partyd.crypto.seed_pads import ROW_MULTIPLE, SEED_BYTES, lanes_of, pad_sums
from partyd.protocols.context import Context, building_block
from partyd.protocols.pair.ot import Pair, choose_labels, offer_labels
from partyd.wire.pb.peer_pb2 import OtCorrections


@dataclass(repr=False)
class SeededTable:
    """One side's seeds for both sides' attributes, and its local work on them."""

    pair: Pair
    key: bytes  # that both sides have
    codes: list[Array]  # for each of our attributes, each row's value
    own_sizes: list[int]
    peer_sizes: list[int]
    store: IO[bytes]  # for the seeds
    places: dict[tuple[range, bool], list[int]] = field(default_factory=dict)  # in the store, by block and owner

    def mask(self, permute: BlockCipher, block: range, shares: Words) -> tuple[Words, Words]:
        """What we send for each of the peer's attributes, and our shares of its sums."""
        pads = [pad_sums(permute, seeds, len(shares), shares.dtype) for seeds in self._seeds(block, own=False)]
        by_row, by_value = zip(*pads, strict=True)
        return np.stack(by_row) + shares, -np.concatenate(by_value, axis=1)

    def file(self, permute: BlockCipher, block: range, masked: Words) -> Words:
        """Our shares of our own attributes' sums. The pad of a seed that we lack is wrong here, and cancels itself."""
        sums = []
        for number, seeds in enumerate(self._seeds(block, own=True)):
            by_row, by_value = pad_sums(permute, seeds, masked.shape[1], masked.dtype)
            filed = self.one_hot(number, block).astype(np.float64) @ (masked[number] - by_row).astype(np.float64)
            sums.append(by_value + filed.astype(np.uint64).astype(masked.dtype))
        return np.concatenate(sums, axis=1)

    def one_hot(self, attribute: int, block: range) -> Array:
        """By value and row. The rows that pad the block have the first value, so that they too lack a seed."""
        codes = np.zeros(_padded(block), np.uint16)
        codes[: len(block)] = self.codes[attribute][block.start : block.stop]
        marks: Array = codes == np.arange(self.own_sizes[attribute], dtype=np.uint16)[:, None]
        return marks.view(np.uint8)

    def keep(self, seeds: Blocks) -> int:
        place = self.store.tell()
        self.store.write(seeds.data.cast("B"))
        return place

    def _seeds(self, block: range, *, own: bool) -> Iterator[Blocks]:
        for place, size in zip(self.places[block, own], self.own_sizes if own else self.peer_sizes, strict=True):
            self.store.seek(place)
            yield np.frombuffer(self.store.read(size * _padded(block) * SEED_BYTES), np.uint64).reshape(size, -1, 2)


@building_block("oblivious-transfer")
async def draw_seeds(ctx: Context, table: SeededTable, block: range) -> None:
    """Make a block of rows ready. It must be under 2^21 rows, so that its sums are exact in float64."""
    own, peers = table.places.setdefault((block, True), []), table.places.setdefault((block, False), [])
    for number, (own_size, peer_size) in enumerate(zip_longest(table.own_sizes, table.peer_sizes)):
        step = ctx.at(f"attribute-{number}")
        if own_size:
            labels = await choose_labels(step, table.pair, table.one_hot(number, block))
            own.append(table.keep(table.pair.receive_hash(labels[None])))
        if peer_size:
            labels = await offer_labels(step, table.pair, (peer_size, _padded(block)))
            peers.append(table.keep(table.pair.send_hash(labels[None])))


@building_block("shared-products")
async def add_up(ctx: Context, table: SeededTable, block: range, vectors: Words) -> tuple[Words, Words]:
    """From shares by vector and row, to shares of the sums by vector and value: our values, and the peer's."""
    permute, shares = BlockCipher(ctx.key(table.key)), _in_lanes(vectors, _padded(block))
    own = peers = np.zeros((len(shares), 0, shares.shape[-1]), shares.dtype)
    if table.peer_sizes:
        masked, peers = await asyncio.to_thread(table.mask, permute, block, shares)
        await ctx.send_array(table.pair.peer, OtCorrections, masked)
    if table.own_sizes:
        shape = len(table.own_sizes), *shares.shape
        masked = await ctx.receive_array(table.pair.peer, OtCorrections, shape, shares.dtype)
        own = await asyncio.to_thread(table.file, permute, block, masked + shares)
    return _by_vector(own)[: len(vectors)], _by_vector(peers)[: len(vectors)]


def _padded(block: range) -> int:
    return -(-len(block) // ROW_MULTIPLE) * ROW_MULTIPLE


def _in_lanes(vectors: Words, rows: int) -> Words:
    """The vectors in groups that one block of a pad covers: by group, row and lane, filled up with zeros."""
    lanes = lanes_of(vectors.dtype)
    padded = np.zeros((-(-len(vectors) // lanes) * lanes, rows), vectors.dtype)
    padded[: len(vectors), : vectors.shape[1]] = vectors
    return np.ascontiguousarray(padded.reshape(-1, lanes, rows).swapaxes(1, 2))


def _by_vector(sums: Words) -> Words:
    groups, values, lanes = sums.shape
    return sums.swapaxes(1, 2).reshape(groups * lanes, values)

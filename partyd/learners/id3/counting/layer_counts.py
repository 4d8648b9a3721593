"""One layer's counts under `sealed`, as additive shares in its trio.

For a block of rows, each party shares the bits of the rows that pass its own tests, for every node of the batch.
Their AND is W: for each node and class, the rows that reach it. With X the layer's one-hot table, the counts are WX.
Nothing is kept from one block or round to the next but the shares of X, so memory does not grow with the tree.
The messages' sizes depend on public sizes only, and their contents are uniform to each receiver.
"""

import asyncio
from collections.abc import Sequence

import numpy as np

from partyd.base.tasks import in_order, together
from partyd.crypto.arrays import Words
from partyd.crypto.ring_product import word_type
from partyd.learners.id3.tree import OpenNode, passing_bits
from partyd.protocols.context import Context
from partyd.protocols.trio.shared_table import Factor, TableSharing, row_blocks
from partyd.protocols.trio.shares import Shares, Trio, and_bits, bits_to_words, share_bits
from partyd.training.prepared import Prepared

_BLOCKS_AT_ONCE = 3  # so that the parties compute while messages travel
_BYTES_PER_WORD = 256  # of the memory budget, for each word of W in a block
_MOST_WORDS = 1 << 19  # of W in a block: larger blocks only leave the cache
_THREAD_WORK = 1 << 26  # multiplications past which a block's products would hold up the daemon


class LayerCounts:
    """X leaves out each attribute's first value, whose counts follow from the class counts and the others."""

    def __init__(self, prepared: Prepared, layer: int) -> None:
        self._prepared = prepared
        self._owners = prepared.grid.layer(layer)
        self._trio = Trio(prepared.grid.trio(layer), prepared.pair_keys)
        self._rows = prepared.census.layer_rows[layer - 1]
        self._word = word_type(prepared.census.count_bits)
        self._widths = [sum(sizes) - len(sizes) for sizes in prepared.census.column_sizes]
        self._factors: list[list[Factor]] = []

    def involves(self, party: str) -> bool:
        return party in self._owners + self._trio.members

    async def share_tables(self, ctx: Context) -> None:
        async def share(owner: str, width: int) -> list[Factor]:
            sharing = TableSharing(
                self._trio, self._rows, width, self._prepared.census.count_bits, self._prepared.local.spool
            )
            return (
                await sharing.share(ctx.at(owner), owner, self._one_hot if ctx.me == owner else None) if width else []
            )

        self._factors = await together(map(share, self._owners, self._widths))

    def _one_hot(self, block: range) -> Words:
        table = self._prepared.table
        columns = [  # built lying down, since numpy is slow along a short last axis
            codes[block.start : block.stop] == np.arange(1, domain.size, dtype=codes.dtype)[:, None]
            for codes, domain in zip(table.codes, table.domains, strict=True)
        ]
        return np.concatenate(columns).view(np.uint8).T

    async def count(self, ctx: Context, nodes: Sequence[OpenNode]) -> Words:
        """This party's share, by node and class, of the class count and then the count of each column of X."""
        census = self._prepared.census
        vectors = len(nodes) * census.classes
        total = np.zeros((vectors, 1 + sum(self._widths)), np.uint32)

        async def add_block(block: range) -> None:
            if reach := await self._reach(ctx.at(f"rows-{block.start}"), nodes, block):
                if total.size * len(block) > _THREAD_WORK:
                    part = await asyncio.to_thread(self._products, reach, block)
                else:
                    part = self._products(reach, block)
                total[:] += part

        words = min(_MOST_WORDS, census.memory // _BYTES_PER_WORD)
        await in_order(
            row_blocks(self._rows, words // max(vectors, sum(self._widths) // 4)), add_block, _BLOCKS_AT_ONCE
        )
        return total.reshape(len(nodes), census.classes, -1)

    async def _reach(self, ctx: Context, nodes: Sequence[OpenNode], block: range) -> Shares | None:
        """Shares of W on one block, with a row for each node and class."""
        inputs = await together(
            share_bits(ctx.at(owner), self._trio, owner, self._passing(ctx.me == owner, column, nodes, block))
            for column, owner in enumerate(self._owners, 1)
        )
        if ctx.me not in self._trio.members:
            return None
        reach, *others = [shares for shares in inputs if shares]
        for number, shares in enumerate(others):
            reach = await and_bits(ctx.at(f"and-{number}"), self._trio, reach, shares)
        flat = Shares(*(share.reshape(-1, share.shape[-1]) for share in (reach.first, reach.second)))
        return await bits_to_words(ctx.at("to-words"), self._trio, flat, len(block), self._word)

    def _passing(self, is_mine: bool, column: int, nodes: Sequence[OpenNode], block: range) -> Words:
        """A column's `passing_bits`. For another party's, only their shape counts."""
        if is_mine:
            return passing_bits(self._prepared.table, nodes, block)
        classes = self._prepared.census.classes if column == len(self._owners) else 1
        return np.full((len(nodes), classes, -(-len(block) // 8)), 255, np.uint8)

    def _products(self, reach: Shares, block: range) -> Words:
        bits = self._prepared.census.count_bits
        parts = [reach.first.sum(axis=1, dtype=self._word, keepdims=True).astype(np.uint32)]
        for factors in filter(None, self._factors):
            parts.append(np.sum([factor.multiply(reach, block, bits) for factor in factors], axis=0, dtype=np.uint32))
        return np.concatenate(parts, axis=1)

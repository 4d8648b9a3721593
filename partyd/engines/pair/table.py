"""A layer's table between its two parties. Each keeps its own part, and the vectors come to it encrypted.

The messages' sizes depend on public sizes and on the column that owns each level.
"""

from dataclasses import replace
from typing import Self

import numpy as np

from partyd.crypto.arrays import Words
from partyd.crypto.bulk.lattice import DEGREE
from partyd.engines.pair.forms import additive, choices_of
from partyd.engines.rows import Table, TableLayout
from partyd.engines.secret import Form, Secret, with_siblings
from partyd.engines.shelf import Shelf
from partyd.protocols.context import Context
from partyd.protocols.pair.bulk.lattice_sums import LatticeSums
from partyd.protocols.pair.bulk.link import Link
from partyd.protocols.pair.bulk.products import times

_MOST_ROWS = 1 << 13
_OWN = Form("own", (False,))  # hints and histograms, which are no shares, and mean something only to their party


class _Hints:
    def __init__(self, shelf: Shelf) -> None:
        self._shelf = shelf

    def put(self, first_test: int, hints: Words) -> None:
        self._shelf.put((self, first_test), Secret((hints,), _OWN, 64, 0))

    def get(self, first_test: int) -> Words:
        return self._shelf.get((self, first_test)).shares[0]


class PairTable(Table):
    def __init__(self, link: Link, layout: TableLayout, shelf: Shelf, sums: LatticeSums, hints: _Hints) -> None:
        self._link = link
        self._layout = layout
        self._shelf = shelf
        self._sums = sums
        self._hints = hints
        rows = min(_MOST_ROWS, layout.memory // 4 // (layout.vectors * (2048 + (48 << layout.depth))))
        self.block_rows = rows // DEGREE * DEGREE or max(1, rows // 64) * 64

    @classmethod
    async def start(cls, ctx: Context, link: Link, layout: TableLayout, shelf: Shelf) -> Self:
        own, peer_tests = layout.own if layout.widths.get(ctx.me) else [], layout.widths.get(link.peer, 0)
        sums = await LatticeSums.start(ctx, link, layout.rows, layout.sum_bits, list(own), peer_tests)
        await sums.make_hints(hints := _Hints(shelf))
        return cls(link, layout, shelf, sums, hints)

    async def root_sums(self, ctx: Context, block: range, vectors: Secret) -> Secret:
        self._shelf.put((self, block, 0), vectors[None])
        return await self._add_block(ctx, block, vectors[None])

    async def descend(self, ctx: Context, block: range, depth: int, bits: Secret) -> Secret:
        parents = self._shelf.get((self, block, depth))
        choices = await choices_of(ctx.at("choices"), self._link, bits[None])
        masked = await times(ctx.at("mask"), self._link, choices, parents.shares[0].reshape(-1, 1, len(block)))
        passing = replace(parents, shares=(masked.reshape(parents.shape),))
        if depth + 2 < self._layout.depth:  # or no later level needs them
            self._shelf.put((self, block, depth + 1), with_siblings(parents, passing))
        return await self._add_block(ctx, block, passing)

    async def _add_block(self, ctx: Context, block: range, by_node: Secret) -> Secret:
        """This party's share of the sum over all rows, and then its histograms."""
        vectors = by_node.shares[0].reshape(-1, len(block))
        by_value = await self._sums.add_block(ctx.at("encrypted"), block, vectors)
        words = np.hstack([vectors.sum(axis=1, dtype=np.uint64, keepdims=True), by_value])
        return Secret((words.reshape(*by_node.shape[:-1], -1),), _OWN, 64, by_node.scale)

    async def total(self, ctx: Context, sums: Secret) -> Secret:
        words = sums.shares[0].reshape(-1, sums.shape[-1])
        by_test = await self._sums.total(ctx, words[:, 1:], self._hints)
        shares = np.hstack([words[:, :1].astype(np.uint32), by_test]).reshape(*sums.shape[:-1], -1)
        return replace(additive(self._link, shares, sums.scale), bits=self._layout.sum_bits)

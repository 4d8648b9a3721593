"""A layer's table in its trio.

The table is shared once. At each level the trio holds the vectors, masked to each node, and multiplies them by it. The
messages' sizes depend on public sizes only, and their contents are uniform to each receiver.
"""

import asyncio
from collections.abc import Hashable
from functools import partial

import numpy as np

from partyd.base.tasks import together
from partyd.crypto.arrays import Array, Words
from partyd.crypto.ring_product import ring_product
from partyd.engines.rows import Table, TableLayout
from partyd.engines.secret import Secret, with_siblings
from partyd.engines.shelf import Shelf
from partyd.engines.trio.forms import Forms, shares_of
from partyd.protocols.context import Context
from partyd.protocols.trio.shared_table import ROW_ALIGNMENT, Factor, TableSharing
from partyd.protocols.trio.shares import Trio
from partyd.protocols.trio.words import multiply

_MOST_ROWS = 1 << 15
_THREAD_WORK = 1 << 28  # multiplications past which a block's products would hold up the daemon


def _rows_at(passes: Array, codes: Array) -> Array:
    """`take` is the quicker, but would first copy a large attribute's view into a whole matrix."""
    return passes.take(codes, axis=0) if passes.flags.c_contiguous else passes[codes]


class TrioTable(Table):
    def __init__(self, trio: Trio, forms: Forms, layout: TableLayout, shelf: Shelf) -> None:
        self._trio = trio
        self._forms = forms
        self._layout = layout
        self._shelf = shelf
        self._factors: list[list[Factor]] = []  # for each owner
        row_bytes = layout.vectors * (256 + (24 << layout.depth)) + 16 * max(layout.widths.values())
        self.block_rows = max(1, min(_MOST_ROWS, layout.memory // 4 // row_bytes) // ROW_ALIGNMENT) * ROW_ALIGNMENT

    async def share(self, ctx: Context) -> None:
        layout = self._layout

        async def share(owner: str, width: int) -> list[Factor]:
            sharing = TableSharing(self._trio, layout.rows, width, layout.sum_bits, self._shelf.spool)
            own = self._own_rows if ctx.me == owner else None
            return await sharing.share(ctx.at(f"table-{owner}"), owner, own) if width else []

        self._factors = await together(share(owner, width) for owner, width in layout.widths.items())

    def _own_rows(self, block: range) -> Words:
        return np.hstack([_rows_at(part.passes, part.codes[block.start : block.stop]) for part in self._layout.own])

    def _rows_of(self, factor: Factor, key: Hashable, block: range) -> Words:
        if factor.rows != self._own_rows:
            return self._shelf.table(key, partial(factor.rows, block))
        packed = self._shelf.table(key, lambda: np.packbits(self._own_rows(block), axis=1))
        width = sum(part.passes.shape[1] for part in self._layout.own)
        return np.unpackbits(packed, axis=1, count=width).view(bool)

    async def root_sums(self, ctx: Context, block: range, vectors: Secret) -> Secret:
        self._shelf.put((self, block, 0), vectors[None])
        return await self._sums(block, vectors[None])

    async def descend(self, ctx: Context, block: range, depth: int, bits: Secret) -> Secret:
        parents = self._shelf.get((self, block, depth))
        masked = await multiply(ctx.at("mask"), self._trio, shares_of(parents), shares_of(bits))
        passing = self._forms.replicated(masked, parents.scale)
        if depth + 2 < self._layout.depth:  # or no later level needs them
            self._shelf.put((self, block, depth + 1), with_siblings(parents, passing))
        return await self._sums(block, passing)

    async def _sums(self, block: range, by_node: Secret) -> Secret:
        vectors, bits = shares_of(by_node).reshape(-1, len(block)), self._layout.sum_bits
        columns = [vectors.first.sum(axis=1, dtype=np.uint32, keepdims=True)]
        for column, factors in enumerate(self._factors):
            products = []
            for number, factor in enumerate(factors):
                table = self._rows_of(factor, (self, block, column, number), block)
                product = partial(ring_product, factor.pick(vectors), table, bits)
                is_long = vectors.first.size * table.shape[1] > _THREAD_WORK
                products.append(await asyncio.to_thread(product) if is_long else product())
            columns += [np.sum(products, axis=0, dtype=np.uint32)] if products else []
        return self._forms.part(np.hstack(columns).reshape(*by_node.shape[:-1], -1), bits, by_node.scale)

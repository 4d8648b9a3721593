"""One layer's rows in its trio, a block at a time.

X has a 0/1 column for each candidate test, and is shared once. At each level the trio holds g and h, masked to each
node, and multiplies them by X. The messages' sizes depend on public sizes only, and their contents are uniform to each
receiver. A party of the layer from outside the trio only gives inputs.
"""

import asyncio
from collections.abc import Awaitable, Callable
from functools import partial

import numpy as np

from partyd.base.tasks import in_order, together
from partyd.crypto.arrays import Array, Words
from partyd.crypto.thin_product import thin_product
from partyd.learners.boosting.gradients import class_gradients, number_gradients
from partyd.learners.boosting.model import MARGIN_BITS, Level, Test, Tree
from partyd.learners.boosting.outcomes import share_outcomes
from partyd.learners.boosting.rows.shelf import Shelf
from partyd.learners.boosting.sizes import GRADIENT_BITS, STEP_LIMIT, Sizes
from partyd.learners.boosting.start import BASE_LIMIT, Start
from partyd.protocols.context import Context
from partyd.protocols.trio.selection import sum_of_selected
from partyd.protocols.trio.shared_table import Factor, TableSharing, row_blocks
from partyd.protocols.trio.shares import Shares, Trio
from partyd.protocols.trio.words import multiply, reshare, share_words
from partyd.training.prepared import Prepared

_BLOCKS_AT_ONCE = 3  # so that the parties compute while messages travel
_MOST_ROWS = 1 << 15
_THREAD_WORK = 1 << 28  # multiplications past which a block's products would hold up the daemon


class LayerRows:
    def __init__(self, prepared: Prepared, sizes: Sizes, tests: list[Test], layer: int, shelf: Shelf) -> None:
        self._prepared = prepared
        self._sizes = sizes
        self._tests = tests
        self._layer = layer
        self._shelf = shelf
        self._owners = prepared.grid.layer(layer)
        self._trio = Trio(prepared.grid.trio(layer), prepared.pair_keys)
        self._rows = prepared.census.layer_rows[layer - 1]
        self._word = np.uint64 if sizes.is_regression else np.uint32  # of margins and labels
        self._margin_bound: float = BASE_LIMIT
        self._factors: list[list[Factor]] = []
        row_bytes = sizes.margins * (512 + (48 << sizes.terms.max_depth)) + 16 * max(sizes.column_tests)
        self._blocks = row_blocks(self._rows, min(_MOST_ROWS, prepared.census.memory // 4 // row_bytes))

    async def _each_block(self, ctx: Context, job: Callable[[Context, range], Awaitable[None]]) -> None:
        await in_order(self._blocks, lambda block: job(ctx.at(f"rows-{block.start}"), block), _BLOCKS_AT_ONCE)

    def _key(self, name: str, block: range) -> tuple[int, str, int]:
        return self._layer, name, block.start

    def _passes(self, tests: list[Test], block: range) -> Array:
        """For each of these tests of our own, and each row."""
        table, rows = self._prepared.table, slice(block.start, block.stop)
        return np.array(
            [test.passes(table.domains[test.attribute], table.codes[test.attribute][rows]) for test in tests]
        )

    async def start(self, ctx: Context, start: Start | None) -> None:
        sizes, trio, labeller = self._sizes, self._trio, self._owners[-1]

        async def share_table(owner: str, width: int) -> list[Factor]:
            sharing = TableSharing(trio, self._rows, width, sizes.ring_bits, self._prepared.local.spool)
            own = (lambda block: self._passes(self._tests, block).T.copy()) if ctx.me == owner else None
            return await sharing.share(ctx.at(f"table-{owner}"), owner, own) if width else []

        async def share_labels(step: Context, block: range) -> None:
            own = np.zeros((2, sizes.margins, len(block)))
            if start and ctx.me == labeller:
                own[0] = start.targets[:, block.start : block.stop]
                own[0] *= 2 ** (MARGIN_BITS if sizes.is_regression else GRADIENT_BITS)
                own[1] = 0 if sizes.is_regression else start.base[:, None] * 2**MARGIN_BITS
            if shares := await share_words(step, trio, labeller, np.rint(own).astype(np.int64).astype(self._word)):
                self._shelf.put(self._key("labels", block), shares[0].apply(np.copy))
                self._shelf.put(self._key("margins", block), shares[1].apply(np.copy))

        self._factors = await together(map(share_table, self._owners, sizes.column_tests))
        await self._each_block(ctx.at("labels"), share_labels)

    async def _outcomes(self, ctx: Context, levels: list[Level], block: range, word: type) -> Shares | None:
        own = [self._tests[level.test] for level in levels if level.test is not None and ctx.me in self._owners]
        passes: Words = self._passes(own, block).reshape(len(own), len(block)).astype(word)
        return await share_outcomes(ctx.at("outcomes"), self._trio, self._owners, levels, passes)

    async def add_tree(self, ctx: Context, tree: Tree) -> None:
        async def add(step: Context, block: range) -> None:
            if bits := await self._outcomes(step, tree.levels, block, self._word):
                words = np.frombuffer(tree.shares[self._layer], np.uint64).astype(self._word)
                leaves = Shares(*words.reshape(2, 1, -1, self._sizes.margins))
                reached = await sum_of_selected(step.at("leaves"), self._trio, bits[None], leaves)
                key = self._key("margins", block)
                self._shelf.put(key, self._shelf.get(key) + await reshare(step.at("add"), self._trio, reached))

        self._margin_bound += STEP_LIMIT * self._sizes.terms.learning_rate
        await self._each_block(ctx, add)

    async def root_sums(self, ctx: Context) -> Words:
        total = self._sizes.no_sums(1)

        async def add(step: Context, block: range) -> None:
            margins, labels = (self._shelf.get(self._key(name, block)) for name in ("margins", "labels"))
            if self._sizes.is_regression:
                gradients = await number_gradients(step, self._trio, margins, labels)
            else:
                gradients = await class_gradients(step, self._trio, margins, labels, self._margin_bound)
            self._shelf.put(self._key("depth-0", block), gradients[None])
            part = await self._sums(gradients[None], block)
            total[:] += part

        if ctx.me in self._trio.members:
            await self._each_block(ctx, add)
        return total

    async def descend(self, ctx: Context, depth: int, level: Level) -> Words:
        total = self._sizes.no_sums(1 << depth)

        async def add(step: Context, block: range) -> None:
            if bits := await self._outcomes(step, [level], block, np.uint32):
                parents = self._shelf.get(self._key(f"depth-{depth}", block))
                passing = await multiply(step.at("mask"), self._trio, parents, bits[0])
                if depth + 2 < self._sizes.terms.max_depth:  # or no later level needs them
                    children = Shares.stack([parents - passing, passing], axis=1)
                    self._shelf.put(
                        self._key(f"depth-{depth + 1}", block), children.reshape(-1, *parents.first.shape[1:])
                    )
                part = await self._sums(passing, block)
                total[:] += part

        await self._each_block(ctx, add)
        return total

    async def _sums(self, gradients: Shares, block: range) -> Words:
        """This member's part of the sums over one block."""
        vectors = gradients.reshape(-1, len(block))
        columns = [vectors.first.sum(axis=1, dtype=np.uint32, keepdims=True)]
        for column, factors in enumerate(self._factors):
            products = []
            for number, factor in enumerate(factors):
                key = self._key(f"table-{column}-{number}", block)
                table = self._shelf.table(key, partial(factor.rows, block))
                product = partial(thin_product, factor.pick(vectors), table, self._sizes.ring_bits)
                if vectors.first.size * self._sizes.column_tests[column] > _THREAD_WORK:
                    products.append(await asyncio.to_thread(product))
                else:
                    products.append(product())
            columns += [np.sum(products, axis=0, dtype=np.uint32)] if products else []
        return np.hstack(columns).reshape(*gradients.first.shape[:-1], -1)

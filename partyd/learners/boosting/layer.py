"""One layer's rows as boosting goes on: their margins, labels and gradients, a block of rows at a time."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from partyd.base.tasks import in_order
from partyd.crypto.arrays import Array
from partyd.engines.judges import STEP_LIMIT
from partyd.engines.rows import Attribute, RowEngine, Table, TableLayout
from partyd.engines.secret import Secret, fixed_point
from partyd.engines.shelf import Shelf
from partyd.learners.boosting.model import MARGIN_BITS, Level, Test, Tree
from partyd.learners.boosting.sizes import Sizes
from partyd.learners.boosting.start import BASE_LIMIT, Start
from partyd.protocols.context import Context
from partyd.table import Domain

_BLOCKS_AT_ONCE = 3  # so that the parties compute while messages travel


@dataclass(repr=False)
class OwnTable:
    """What a party brings to its own layer."""

    domains: list[Domain]
    codes: list[Array]
    tests: list[Test]
    start: Start | None  # in the class column

    def attributes(self) -> list[Attribute]:
        passes: dict[int, list[Array]] = {}
        for test in self.tests:
            domain = self.domains[test.attribute]
            passes.setdefault(test.attribute, []).append(test.passes(domain, np.arange(domain.size)))
        return [Attribute(self.codes[attribute], np.stack(tests, axis=1)) for attribute, tests in passes.items()]

    def outcomes(self, position: int, block: range) -> Array:
        test = self.tests[position]
        return test.passes(self.domains[test.attribute], self.codes[test.attribute][block.start : block.stop])


@dataclass(frozen=True)
class Place:
    """What everyone knows of a layer."""

    number: int
    parties: list[str]  # by column
    rows: int
    memory: int  # the smallest budget of any member, in bytes


@dataclass(repr=False)
class Layer:
    place: Place
    sizes: Sizes
    engine: RowEngine
    table: Table
    shelf: Shelf
    own: OwnTable | None  # if this member is one of its parties
    margin_bound: float = BASE_LIMIT

    @classmethod
    async def start(
        cls, ctx: Context, place: Place, sizes: Sizes, engine: RowEngine, shelf: Shelf, own: OwnTable | None
    ) -> Self:
        layout = TableLayout(
            rows=place.rows,
            widths=dict(zip(place.parties, sizes.column_tests, strict=True)),
            own=own.attributes() if own else [],
            sum_bits=sizes.ranges.sum_bits,
            vectors=2 * sizes.margins,
            depth=sizes.terms.max_depth,
            memory=place.memory,
        )
        layer = cls(place, sizes, engine, await engine.input_table(ctx, layout, shelf), shelf, own)
        await layer._each_block(ctx.at("labels"), layer._input_labels)
        return layer

    async def _each_block(self, ctx: Context, job: Callable[[Context, range], Awaitable[None]]) -> None:
        await in_order(self.table.blocks, lambda block: job(ctx.at(f"rows-{block.start}"), block), _BLOCKS_AT_ONCE)

    async def _add_up(self, ctx: Context, job: Callable[[Context, range], Awaitable[Secret | None]]) -> Secret | None:
        total = None

        async def add(step: Context, block: range) -> None:
            nonlocal total
            if (sums := await job(step, block)) is not None:
                total = sums if total is None else total + sums

        await self._each_block(ctx, add)
        return total

    def _key(self, name: str, block: range) -> tuple[int, str, int]:
        return self.place.number, name, block.start

    async def _input_labels(self, ctx: Context, block: range) -> None:
        loss = self.sizes.loss
        words = np.zeros((2, self.sizes.margins, len(block)), loss.word)
        if self.own and (start := self.own.start):
            words[0] = fixed_point(start.targets[:, block.start : block.stop], loss.label_bits, loss.word)
            words[1] = fixed_point(start.margins[:, None], MARGIN_BITS, loss.word)
        if (both := await self.engine.input(ctx, self.place.parties[-1], words, MARGIN_BITS)) is not None:
            self.shelf.put(self._key("labels", block), both[0].copy().read_at(loss.label_bits))
            self.shelf.put(self._key("margins", block), both[1].copy())

    async def _outcomes(self, ctx: Context, levels: list[Level], block: range, word: type) -> Secret | None:
        """A 1 or 0 for each level and row."""
        own = [self.own.outcomes(level.test, block) for level in levels if self.own and level.test is not None]
        owners = [self.place.parties[level.owner - 1] for level in levels]
        return await self.engine.input_bits(ctx.at("outcomes"), owners, np.array(own, word).reshape(-1, len(block)))

    async def add_tree(self, ctx: Context, tree: Tree) -> None:
        """Add each row's leaf to its margins."""
        word = self.sizes.loss.word

        async def add(step: Context, block: range) -> None:
            if (bits := await self._outcomes(step, tree.levels, block, word)) is not None:
                leaves = self.engine.load([tree.saved_for(self.place.number)], MARGIN_BITS).narrow(word)
                reached = await self.engine.select(step, bits[None], leaves.reshape(1, -1, self.sizes.margins))
                key = self._key("margins", block)
                self.shelf.put(key, self.shelf.get(key) + reached)

        self.margin_bound += STEP_LIMIT * self.sizes.terms.learning_rate
        await self._each_block(ctx, add)

    async def root_sums(self, ctx: Context) -> Secret | None:
        """Work out each row's gradients from its margins, and put it at the root."""

        async def sums(step: Context, block: range) -> Secret:
            margins, labels = (self.shelf.get(self._key(name, block)) for name in ("margins", "labels"))
            gradients = await self.sizes.loss.gradients(step, self.engine, margins, labels, self.margin_bound)
            return await self.table.root_sums(block, gradients)

        return await self._add_up(ctx, sums) if self.engine.holds_shares else None

    async def descend(self, ctx: Context, depth: int, level: Level) -> Secret | None:
        """Move each row down by this level's test. The sums are those of each node's child for a pass."""

        async def sums(step: Context, block: range) -> Secret | None:
            bits = await self._outcomes(step, [level], block, np.uint32)
            return None if bits is None else await self.table.descend(step, block, depth, bits[0])

        return await self._add_up(ctx, sums)

"""Some of a layer's rows as boosting goes on: their labels and their margins, a block of rows at a time."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass

import numpy as np

from partyd.base.tasks import in_order
from partyd.crypto.arrays import Array, Words
from partyd.engines.judges import STEP_LIMIT
from partyd.engines.rows import Attribute, RowEngine
from partyd.engines.secret import Secret, fixed_point
from partyd.engines.shelf import Shelf
from partyd.learners.boosting.loss.loss import Block
from partyd.learners.boosting.loss.start import BASE_LIMIT, Start
from partyd.learners.boosting.model import MARGIN_BITS, Level, Test, Tree
from partyd.learners.boosting.outcomes import attributes_of
from partyd.learners.boosting.sizes import Sizes
from partyd.protocols.context import Context
from partyd.table import Domain

_BLOCKS_AT_ONCE = 3  # so that the parties compute while messages travel


@dataclass(repr=False)
class OwnTable:
    """What a party brings to its own layer. The rows that it trains on come first."""

    domains: list[Domain]
    codes: list[Array]
    tests: list[Test]
    start: Start | None  # in the class column, as are the next two
    weights: Array | None = None  # as words
    coins: Array | None = None  # 32-bit words
    directions: list[int] | None = None  # of each attribute

    def attributes(self) -> list[Attribute]:
        return attributes_of(self.domains, self.codes, self.tests)

    def outcomes(self, position: int, block: range) -> Array:
        test = self.tests[position]
        return test.passes(self.domains[test.attribute], self.codes[test.attribute][block.start : block.stop])


@dataclass(frozen=True)
class Place:
    """What everyone knows of a layer."""

    number: int
    parties: list[str]  # by column
    rows: int  # that it trains on
    memory: int  # the smallest budget of any member, in bytes
    held_out: int = 0  # rows after those

    def step(self, ctx: Context) -> Context:
        step = ctx.at(f"layer-{self.number}")
        step.block = "shared-products"
        return step


@dataclass(repr=False, eq=False)
class Margins:
    place: Place
    sizes: Sizes
    engine: RowEngine
    shelf: Shelf
    own: OwnTable | None  # if this member is one of the layer's parties
    rows: range
    block_rows: int
    is_fine: bool  # in the form that the loss takes for all but its quick gradients
    _bound: float = BASE_LIMIT

    @property
    def _word(self) -> type[np.unsignedinteger]:
        return np.uint64 if self.is_fine else self.sizes.loss.word

    async def each_block(self, ctx: Context, job: Callable[[Context, range], Awaitable[None]]) -> None:
        blocks = (self.rows[start : start + self.block_rows] for start in range(0, len(self.rows), self.block_rows))
        await in_order(blocks, lambda block: job(ctx.at(f"rows-{block.start}"), block), _BLOCKS_AT_ONCE)

    async def add_up(self, ctx: Context, job: Callable[[Context, range], Awaitable[Secret | None]]) -> Secret | None:
        total = None

        async def add(step: Context, block: range) -> None:
            nonlocal total
            if (sums := await job(step, block)) is not None:
                total = sums if total is None else total + sums

        await self.each_block(ctx, add)
        return total

    async def from_class_party(self, ctx: Context, words: Words, scale: int) -> Secret | None:
        return await self.engine.input(ctx, self.place.parties[-1], words, scale)

    async def start(self, ctx: Context) -> None:
        """The class party gives the labels, and where the margins start."""
        loss, word = self.sizes.loss, self._word
        label_bits = loss.fine_label_bits if self.is_fine else loss.label_bits

        async def give(step: Context, block: range) -> None:
            words = np.zeros((2, self.sizes.margins, len(block)), word)
            if self.own and (start := self.own.start):
                words[0] = fixed_point(start.targets[:, block.start : block.stop], label_bits, word)
                words[1] = fixed_point(start.margins[:, None], MARGIN_BITS, word)
            if (both := await self.from_class_party(step, words, MARGIN_BITS)) is not None:
                self.shelf.put((self, "labels", block), both[0].copy().read_at(label_bits))
                self.shelf.put((self, "margins", block), both[1].copy())

        await self.each_block(ctx, give)

    def block(self, block: range) -> Block:
        margins, labels = (self.shelf.get((self, name, block)) for name in ("margins", "labels"))
        return Block(self.engine, margins, labels, self._bound)

    async def outcomes(self, ctx: Context, levels: list[Level], block: range, word: type) -> Secret | None:
        """A 1 or 0 for each level and row."""
        own = [self.own.outcomes(level.test, block) for level in levels if self.own and level.test is not None]
        owners = [self.place.parties[level.owner - 1] for level in levels]
        return await self.engine.input_bits(ctx.at("outcomes"), owners, np.array(own, word).reshape(-1, len(block)))

    async def add_tree(self, ctx: Context, tree: Tree, sign: int = 1) -> None:
        """Add each row's leaf to its margins, or with a sign of -1 take it off again."""

        async def add(step: Context, block: range) -> None:
            if (bits := await self.outcomes(step, tree.levels, block, self._word)) is not None:
                leaves = self.engine.load([tree.saved_for(self.place.number)], MARGIN_BITS).narrow(self._word) * sign
                reached = await self.engine.select(step, bits[None], leaves.reshape(1, -1, self.sizes.margins))
                self.shelf.put((self, "margins", block), self.shelf.get((self, "margins", block)) + reached)

        self._bound += sign * STEP_LIMIT * self.sizes.terms.learning_rate
        await self.each_block(ctx, add)

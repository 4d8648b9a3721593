"""Gradient boosting with symmetric trees, on any engine."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Self, TypeVar

from partyd.base.tasks import together
from partyd.crypto.arrays import Array
from partyd.engines.judges import Best
from partyd.engines.seating import OPEN_TO_PARTIES, Seating
from partyd.engines.secret import Secret, with_siblings
from partyd.engines.shelf import Shelf
from partyd.learners.boosting.building.constraints import constrained_leaves, input_ways
from partyd.learners.boosting.building.sampling import sample_of
from partyd.learners.boosting.explaining.tables import tabulate
from partyd.learners.boosting.layer import Layer
from partyd.learners.boosting.margins import OwnTable, Place
from partyd.learners.boosting.model import Explaining, Level, Tree
from partyd.learners.boosting.sizes import Sizes
from partyd.protocols.context import Context

T = TypeVar("T")


@dataclass(repr=False)
class _Chosen:
    level: Level
    best: Best
    among: Array  # the tests that were weighed
    gains: Secret  # of those


@dataclass(repr=False)
class Grower:
    sizes: Sizes
    seating: Seating
    layers: list[Layer]  # those in which this member has a part
    ways: Secret | None  # at the judges, under constraints: which way round each test's steps may not lie

    @classmethod
    async def start(
        cls, ctx: Context, sizes: Sizes, seating: Seating, places: list[Place], own: OwnTable, shelf: Shelf
    ) -> Self:
        def start(place: Place) -> Awaitable[Layer]:
            table = own if ctx.me in place.parties else None
            return Layer.start(place.step(ctx), place, sizes, seating.layers[place.number], shelf, table)

        layers = await together(start(place) for place in places if place.number in seating.layers)
        ways = await input_ways(ctx.at("ways"), sizes, seating, places[0], own) if sizes.terms.monotone else None
        return cls(sizes, seating, layers, ways)

    async def add_tree(self, ctx: Context, tree: Tree) -> None:
        await self._each_layer(ctx, lambda step, layer: layer.margins.add_tree(step, tree))

    async def grow(self, ctx: Context, number: int) -> Tree:
        """Only `open_best` opens anything, and with one column `hand_out`."""
        depths, chosen = self.sizes.terms.max_depth, []
        sums = await self._root_sums(ctx.at("gradients"))
        for depth in range(1, depths + 1):
            among = sample_of(self.sizes, number, depth)
            chosen.append(await self._best_test(ctx.at(f"level-{depth}"), sums, among))
            if depth < depths:
                sums = with_siblings(sums, await self._descend(ctx.at(f"descend-{depth}"), depth - 1, chosen[-1].level))
        leaves = await self._leaves(ctx.at("leaves"), sums, chosen)

        part = self.seating.part_to_export(ctx.at("export-mask"), leaves)
        saved = await self.seating.hand_out(ctx.at("hand-out"), leaves)
        levels = [one.level for one in chosen]
        tree = Tree(levels=levels, leaves=saved.pop(OPEN_TO_PARTIES, b""), shares=saved, part=part)
        if self.sizes.terms.explain:
            tree.explaining = await self._tabulate(ctx.at("explaining"), tree, chosen)
        return tree

    async def _tabulate(self, ctx: Context, tree: Tree, chosen: list[_Chosen]) -> Explaining:
        judges, margins = self.seating.judges, [layer.margins for layer in self.layers]
        gains = [await judges.pick(ctx.at(f"gain-{n}"), one.best, one.gains[None]) for n, one in enumerate(chosen)]
        return await tabulate(ctx, self.sizes, self.seating, margins, tree, Secret.concatenate(gains))

    async def _best_test(self, ctx: Context, sums: Secret, among: Array) -> _Chosen:
        judges, step, owners = self.seating.judges, ctx.at("judge"), self.sizes.test_owners
        weighed = Secret.concatenate([sums[..., :1], sums[..., 1 + among]], axis=-1)
        gains = await judges.gains(step.at("gains"), weighed, None if self.ways is None else self.ways[:, among])
        best = await judges.best(step, gains, owners[among])
        column, test = await judges.open_best(ctx.at("reveal"), best)
        if test is not None:  # from its place among the column's weighed tests to that among all of the column's
            test = int(among[owners[among] == column][test] - (owners < column).sum())
        return _Chosen(Level(column, test), best, among, gains)

    async def _leaves(self, ctx: Context, sums: Secret, chosen: list[_Chosen]) -> Secret:
        judges, rate, last = self.seating.judges, self.sizes.terms.learning_rate, chosen[-1]
        by_leaf = with_siblings(sums[..., 0], await judges.pick(ctx, last.best, sums[..., 1 + last.among]))
        if (ways := self.ways) is None:
            return await judges.divide(ctx, by_leaf, rate)
        picked = [await judges.pick(ctx.at(f"way-{n}"), one.best, ways[:, one.among]) for n, one in enumerate(chosen)]
        return await constrained_leaves(ctx, judges, by_leaf, picked, rate)

    async def _root_sums(self, ctx: Context) -> Secret:
        return await self._pool(ctx, await self._each_layer(ctx, lambda step, layer: layer.root_sums(step)), nodes=1)

    async def _descend(self, ctx: Context, depth: int, level: Level) -> Secret:
        sums = await self._each_layer(ctx, lambda step, layer: layer.descend(step, depth, level))
        return await self._pool(ctx, sums, nodes=1 << depth)

    async def _pool(self, ctx: Context, sums: list[Secret | None], nodes: int) -> Secret:
        ranges = self.sizes.ranges
        zeros = self.seating.judges.zeros(self.sizes.sums_shape(nodes), ranges.sum_bits, ranges.scale)
        return await self.seating.pool(ctx, sums, zeros)

    async def _each_layer(self, ctx: Context, job: Callable[[Context, Layer], Awaitable[T]]) -> list[T]:
        return await together(job(layer.margins.place.step(ctx), layer) for layer in self.layers)

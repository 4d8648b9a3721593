"""Gradient boosting with symmetric trees, on any engine."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Self, TypeVar

from partyd.base.tasks import together
from partyd.engines.judges import Best
from partyd.engines.seating import OPEN_TO_PARTIES, Seating
from partyd.engines.secret import Secret, with_siblings
from partyd.engines.shelf import Shelf
from partyd.learners.boosting.layer import Layer, OwnTable, Place
from partyd.learners.boosting.model import Level, Tree
from partyd.learners.boosting.sizes import Sizes
from partyd.protocols.context import Context

T = TypeVar("T")


@dataclass(repr=False)
class Grower:
    sizes: Sizes
    seating: Seating
    layers: list[Layer]  # those in which this member has a part

    @classmethod
    async def start(
        cls, ctx: Context, sizes: Sizes, seating: Seating, places: list[Place], own: OwnTable, shelf: Shelf
    ) -> Self:
        def start(place: Place) -> Awaitable[Layer]:
            table = own if ctx.me in place.parties else None
            return Layer.start(_step_of(ctx, place), place, sizes, seating.layers[place.number], shelf, table)

        return cls(sizes, seating, await together(start(place) for place in places if place.number in seating.layers))

    async def add_tree(self, ctx: Context, tree: Tree) -> None:
        await self._each_layer(ctx, lambda step, layer: layer.add_tree(step, tree))

    async def grow(self, ctx: Context) -> Tree:
        """Only `open_best` opens anything, and with one column `hand_out`."""
        terms, judges, levels = self.sizes.terms, self.seating.judges, []
        sums = await self._root_sums(ctx.at("gradients"))
        for depth in range(1, terms.max_depth + 1):
            best, level = await self._best_test(ctx.at(f"level-{depth}"), sums)
            levels.append(level)
            if depth < terms.max_depth:
                sums = with_siblings(sums, await self._descend(ctx.at(f"descend-{depth}"), depth - 1, level))

        step = ctx.at("leaves")
        leaf_sums = with_siblings(sums[..., 0], await judges.pick(step, best, sums[..., 1:]))
        leaves = await judges.divide(step, leaf_sums, terms.learning_rate)

        part = self.seating.part_to_export(ctx.at("export-mask"), leaves)
        saved = await self.seating.hand_out(ctx.at("hand-out"), leaves)
        return Tree(levels=levels, leaves=saved.pop(OPEN_TO_PARTIES, b""), shares=saved, part=part)

    async def _best_test(self, ctx: Context, sums: Secret) -> tuple[Best, Level]:
        judges, step = self.seating.judges, ctx.at("judge")
        best = await judges.best(step, await judges.gains(step.at("gains"), sums), self.sizes.test_owners)
        return best, Level(*await judges.open_best(ctx.at("reveal"), best))

    async def _root_sums(self, ctx: Context) -> Secret:
        return await self._pool(ctx, await self._each_layer(ctx, lambda step, layer: layer.root_sums(step)), nodes=1)

    async def _descend(self, ctx: Context, depth: int, level: Level) -> Secret:
        sums = await self._each_layer(ctx, lambda step, layer: layer.descend(step, depth, level))
        return await self._pool(ctx, sums, nodes=1 << depth)

    async def _pool(self, ctx: Context, sums: list[Secret | None], nodes: int) -> Secret:
        return await self.seating.pool(ctx, [one for one in sums if one is not None], self.sizes.sums_shape(nodes))

    async def _each_layer(self, ctx: Context, job: Callable[[Context, Layer], Awaitable[T]]) -> list[T]:
        return await together(job(_step_of(ctx, layer.place), layer) for layer in self.layers)


def _step_of(ctx: Context, place: Place) -> Context:
    step = ctx.at(f"layer-{place.number}")
    step.block = "shared-products"
    return step

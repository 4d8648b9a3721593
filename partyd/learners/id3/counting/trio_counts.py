"""The pooled counts under `sealed`, from each layer's trio to shares at the judges."""

from collections.abc import Sequence

import numpy as np

from partyd.base.tasks import together
from partyd.crypto.arrays import Words
from partyd.crypto.prg import random_like
from partyd.learners.id3.counting.layer_counts import LayerCounts
from partyd.learners.id3.judges import Judges
from partyd.learners.id3.tree import OpenNode
from partyd.protocols.context import Context, building_block


class TrioCounts:
    def __init__(self, judges: Judges) -> None:
        self.judges, self.prepared = judges, judges.prepared
        layers = {n: LayerCounts(self.prepared, n) for n in range(1, self.prepared.grid.layers + 1)}
        self._layers = {f"layer-{n}": layer for n, layer in layers.items() if layer.involves(self.prepared.seat.name)}

    async def start(self, ctx: Context) -> None:
        await _share_tables(ctx, self._layers)

    async def count(self, ctx: Context, nodes: Sequence[OpenNode]) -> Words:
        """Shares of the pooled counts by node, value and class."""
        census, grid = self.prepared.census, self.prepared.grid
        nothing = np.zeros((len(nodes), census.classes, 1 + census.starts[-1] - len(census.sizes)), np.uint32)
        own: Words = sum(await _count_layers(ctx.at("trios"), self._layers, nodes), nothing)
        # What lies above the ring's bits depends on the shares, so it is replaced before even both judges could see it.
        own ^= random_like(own) << census.count_bits
        members = {member for layer in range(1, grid.layers + 1) for member in grid.trio(layer)}
        pooled = (await self.judges.collect(ctx.at("sum"), sorted(members), own)).swapaxes(1, 2)

        counts = np.zeros((len(nodes), census.starts[-1], census.classes), np.uint32)
        firsts = census.starts[:-1]
        counts[:, np.delete(np.arange(census.starts[-1]), firsts)] = pooled[:, 1:]
        counts[:, firsts] = pooled[:, :1] - np.add.reduceat(counts, firsts, axis=1, dtype=np.uint32)
        return counts


@building_block("shared-products")
async def _share_tables(ctx: Context, layers: dict[str, LayerCounts]) -> None:
    await together(layer.share_tables(ctx.at(name)) for name, layer in layers.items())


@building_block("shared-products")
async def _count_layers(ctx: Context, layers: dict[str, LayerCounts], nodes: Sequence[OpenNode]) -> list[Words]:
    return await together(layer.count(ctx.at(name), nodes) for name, layer in layers.items())

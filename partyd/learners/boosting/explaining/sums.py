"""Each record's contributions, on shares: scoring with wider leaves, and then each owner's levels added up by slot."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from partyd.base.tasks import both, together
from partyd.crypto.arrays import Array
from partyd.engines.rows import RowEngine
from partyd.engines.secret import Secret
from partyd.learners.boosting.explaining.slots import Counts, OwnSlots
from partyd.learners.boosting.model import BoostedView
from partyd.learners.boosting.scoring import Facts, own_outcomes
from partyd.protocols.context import Context

BLOCK_WORDS = 1 << 19  # in the largest message


def tree_words(depth: int, slots: int) -> int:
    """For one record and tree, in the largest message."""
    return depth * max(1 << depth - 1, slots)


def level_owners(model: BoostedView, layer: int) -> list[str]:
    return [model.grid[layer - 1][level.owner - 1] for tree in model.trees for level in tree.levels]


@dataclass(repr=False)
class Sums:
    model: BoostedView
    layer: int
    engine: RowEngine
    tables: Secret | None  # by tree, leaf and level
    counts: dict[str, Counts]  # of each party that owns a level
    own: OwnSlots | None
    facts: Facts | None

    @cached_property
    def tree_words(self) -> int:
        return tree_words(self.model.depth, max(map(sum, self.counts.values())))

    @cached_property
    def _owners(self) -> Array:
        return np.array(level_owners(self.model, self.layer))

    async def of_block(self, ctx: Context, block: range) -> dict[str, Secret]:
        """By owner: its total and then its slots, for each record. A party that holds no shares gets nothing."""
        group, sums = max(1, BLOCK_WORDS // (self.tree_words * len(block))), dict[str, Secret]()
        for first in range(0, len(self.model.trees), group):
            some = await self._of_trees(ctx.at(f"trees-{first}"), block, slice(first, first + group))
            sums |= {owner: sums[owner] + more if owner in sums else more for owner, more in some.items()}
        return sums

    async def _of_trees(self, ctx: Context, block: range, trees: slice) -> dict[str, Secret]:
        depth, engine = self.model.depth, self.engine
        owners = self._owners[trees.start * depth : trees.stop * depth]
        before, present = int((self._owners[: trees.start * depth] == ctx.me).sum()), sorted(set(owners.tolist()))

        async def values_reached() -> Secret | None:
            own = own_outcomes(self.model, self.model.trees[trees], self.facts, block)
            bits = await engine.input_bits(ctx.at("outcomes"), owners.tolist(), own)
            if bits is None or self.tables is None:
                return None
            reached = await engine.select_each(
                ctx.at("values"), bits.reshape(-1, depth, len(block)), self.tables[trees]
            )
            return reached.reshape(len(owners), -1)

        async def marks_of(owner: str) -> Secret | None:
            levels, slots = int((owners == owner).sum()), sum(self.counts[owner])
            own = np.empty((0, slots), np.uint64)
            if self.own and owner == ctx.me:
                own = self.own.marks[before : before + levels]
            return await engine.input_bits(ctx.at(f"marks-{owner}"), [owner] * levels, own) if slots else None

        async def add_up(owner: str, theirs: Secret, marks: Secret | None) -> Secret:
            slots = [] if marks is None else [await engine.sum_marked(ctx.at(f"slots-{owner}"), marks, theirs)]
            return Secret.concatenate([theirs.sum(axis=0)[None], *slots])

        values, marks = await both(values_reached(), together(map(marks_of, present)))
        if values is None:
            return {}
        jobs = (add_up(owner, values[owners == owner], theirs) for owner, theirs in zip(present, marks, strict=True))
        return dict(zip(present, await together(jobs), strict=True))

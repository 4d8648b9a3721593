"""With several columns each layer's trio or pair holds its rows as shares, and the judges add up the layers' sums.

No single party learns a gradient, a sum, a leaf, a margin, or another party's outcome of a test. Two holders of a layer
together could open that layer's table and the leaves.
"""

from dataclasses import dataclass

import numpy as np

from partyd.base.tasks import together
from partyd.crypto.arrays import Words
from partyd.crypto.prg import random_like
from partyd.engines.rows import RowEngine, save
from partyd.engines.seating import Seating
from partyd.engines.secret import Secret
from partyd.grid.rings import ring_between
from partyd.protocols.context import Context
from partyd.protocols.sums.secure_sum import masked_sum


@dataclass(repr=False)
class SharedSeating(Seating):
    everyones: dict[int, RowEngine]  # every layer, since a judge gives inputs to all
    members: list[str]  # of all trios and pairs
    members_judge: bool  # all layers have the same holders, and they are the judges

    async def _to_judges(self, ctx: Context, own: Words, bits: int) -> Words:
        if self.members_judge:
            return own
        if bits < 8 * own.itemsize:
            # What lies above the ring's bits depends on the shares, so it is replaced before the judges get it.
            own ^= random_like(own) << bits
        share = await masked_sum(ctx.at("sum"), self.keys, ring_between(self.judges.holders, self.members), own)
        return np.zeros_like(own) if share is None else share

    async def hand_out(self, ctx: Context, leaves: Secret) -> dict[int, bytes]:
        """Each layer gets a sharing of its own, since a party may sit in two."""
        saved = {}

        async def to_layer(layer: int) -> None:
            step, engine, (summand,) = ctx.at(f"layer-{layer}"), self.everyones[layer], leaves.shares
            inputs = (engine.input(step.at(judge), judge, summand, leaves.scale) for judge in self.judges.holders)
            one, other = await together(inputs)
            if one is not None and other is not None:
                saved[layer] = save(one + other)

        await together(map(to_layer, self.everyones))
        return dict(sorted(saved.items()))

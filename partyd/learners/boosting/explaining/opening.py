"""From a block's sums to the words that the asker gets: amounts in steps, and then the keys of reasons.

Every sum is rounded exactly to the step before it is opened or ranked. Any other party that cannot answer for a record
adds random words to all of it, as in scoring. Nobody but the asker learns toward which class it asks.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from partyd.base.tasks import both, together
from partyd.crypto.arrays import Words
from partyd.crypto.prg import random_like
from partyd.engines.judges import STEP_LIMIT
from partyd.engines.secret import Secret, fixed_point
from partyd.learners.boosting.explaining.ranking import PLACES, keys_of_greatest
from partyd.learners.boosting.explaining.slots import KEY_WORDS
from partyd.learners.boosting.explaining.sums import Sums
from partyd.learners.boosting.model import MARGIN_BITS, bits_under
from partyd.learners.boosting.scoring import Question, givers
from partyd.protocols.context import Context


@dataclass(repr=False)
class Opener:
    sums: Sums
    question: Question
    _inputs: dict[str, Secret] = field(default_factory=dict)

    @cached_property
    def others(self) -> list[str]:
        """The owners whose totals are among the amounts."""
        return [owner for owner in self.sums.counts if owner != self.question.asker]

    @cached_property
    def amounts(self) -> int:
        """The base, the others' totals, and the asker's attributes."""
        attributes = sum(count.attributes for count in self.sums.counts.values())
        return 1 + len(self.others) + attributes if "contributions" in self.question.opens else 0

    @property
    def key_words(self) -> int:
        return KEY_WORDS * PLACES * ("reasons" in self.question.opens)

    async def take_inputs(self, ctx: Context, mean_leaves: Secret | None, is_turned: bool) -> None:
        """Those that serve all records."""
        model, own, given = self.sums.model, self.sums.own, dict[str, tuple[str, Words, int]]()
        if self.amounts:
            start = fixed_point(np.array(model.base or [0]) / (model.scale or 1), MARGIN_BITS, np.uint64)
            given["base"] = model.grid[self.question.layer - 1][-1], start, MARGIN_BITS
        if self.key_words:
            given["turn"] = self.question.asker, np.full((1, 1), is_turned, np.uint32), 0
            for owner, count in self.sums.counts.items():
                keys = own.keys if own and owner == ctx.me else np.empty((KEY_WORDS, count.reasons), np.uint32)
                given[f"keys-{owner}"] = owner, keys, 0
        inputs = await together(self.sums.engine.input(ctx.at(name), *one) for name, one in given.items())
        self._inputs = {name: one for name, one in zip(given, inputs, strict=True) if one is not None}
        if self.amounts and mean_leaves is not None:
            self._inputs["base"] += mean_leaves[None].sum(axis=1)

    async def open_block(self, ctx: Context, block: range) -> Words | None:
        like = np.zeros((self.amounts + self.key_words, len(block)), np.uint32)
        words, covers = await both(self._words(ctx.at("words"), block), self._covers(ctx.at("covers"), block, like))
        covered = None if words is None else sum(covers, words)
        return await self.sums.engine.open_words(ctx.at("open"), covered, like, self.question.asker)

    async def _covers(self, ctx: Context, block: range, like: Words) -> list[Secret]:
        facts, giving = self.sums.facts, givers(self.sums.model, self.question.layer)
        own = random_like(like) * ~facts.usable[block.start : block.stop] if facts else like
        others = (party for party in giving if party != self.question.asker)
        covers = await together(self.sums.engine.input(ctx.at(party), party, own, 0) for party in others)
        return [cover for cover in covers if cover is not None]

    async def _words(self, ctx: Context, block: range) -> Secret | None:
        if not (sums := await self.sums.of_block(ctx.at("sums"), block)):
            return None
        counts, step, rows = self.sums.counts, self.question.step, []
        if self.amounts:
            rows += [self._inputs["base"][np.zeros((1, len(block)), int)], *(sums[one][:1] for one in self.others)]
            rows += [sums[owner][1 : 1 + count.attributes] for owner, count in counts.items()]
        exact = Secret.concatenate([*rows, *(sums[owner][1 + count.attributes :] for owner, count in counts.items())])
        raised, scale = exact + exact.constant(step / 2), MARGIN_BITS - bits_under(step)
        steps = (await self.sums.engine.floor(ctx.at("round"), raised, scale)).read_at(0)
        if not self.key_words:
            return steps
        keys = await self._keys(ctx.at("reasons"), steps[self.amounts :])
        return Secret.concatenate([steps[: self.amounts], keys.reshape(self.key_words, -1)])

    async def _keys(self, ctx: Context, steps: Secret) -> Secret:
        model, engine = self.sums.model, self.sums.engine
        turned = await engine.where(ctx.at("turn"), self._inputs["turn"], steps.reshape(-1, 1, 1))
        keys = Secret.concatenate([self._inputs[f"keys-{owner}"] for owner in self.sums.counts], axis=1)
        # No level's value is past the span of the leaves, and two slots have no level in common.
        span = 2 * STEP_LIMIT * float(str(model.options["learning_rate"]))
        bits = (math.ceil(1.01 * span * len(model.trees) * model.depth / self.question.step) + 2).bit_length()
        return await keys_of_greatest(ctx.at("rank"), engine, steps - turned.reshape(*steps.shape) * 2, keys, bits)

"""The two judges hold additive shares of counts and scores, and decide on them in garbled circuits.

Every party calls each method; for the others, a share is all zeros. One judge alone learns nothing. The two together
could open the pooled counts. Each output is opened only where it belongs: leaf or not, the column and the branch count
to everyone, the attribute to its column, and the class to the class column.
"""

import asyncio
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from partyd.crypto.arrays import Array, Bits, Words, to_bits, weigh
from partyd.crypto.labels import low_bits
from partyd.grid.rings import ring_between
from partyd.learners.id3.candidates import candidates, used_here
from partyd.learners.id3.decision_circuits import best_attribute, best_significant_attribute, leaf_test
from partyd.learners.id3.significance import thresholds
from partyd.learners.id3.tree import OpenNode
from partyd.protocols.context import Context
from partyd.protocols.pair.ot import Pair
from partyd.protocols.pair.reveal import reveal_to_each
from partyd.protocols.pair.xlnx import ERROR_BITS, FRACTION_BITS, xlnx
from partyd.protocols.pair.yao import run_circuit
from partyd.protocols.sums.pooling import sum_at_judges
from partyd.protocols.sums.secure_sum import masked_sum
from partyd.training.prepared import Prepared

# A score's error is under 2·rows·2^-28, so two equal scores differ by less than rows·2^-26.
MARGIN_BITS = FRACTION_BITS - ERROR_BITS + 2
_FIELD_BITS = 16  # for a column's number, and for a branch count


@dataclass
class Choice:
    column: int
    branches: int  # 0 if no attribute may split the node
    attribute: int | None  # in that column


@dataclass(repr=False)
class Judges:
    prepared: Prepared
    pair: Pair | None

    async def collect(self, ctx: Context, parties: list[str], mine: Words) -> Words:
        """Shares of the sum of these parties' words, in one hop."""
        ring = ring_between(self.prepared.grid.judge_pair, parties)
        share = await masked_sum(ctx, self.prepared.pair_keys, ring, mine if ctx.me in parties else np.zeros_like(mine))
        return np.zeros_like(mine) if share is None else share

    async def ring_sum(self, ctx: Context, parties: list[str], mine: Words) -> Words:
        """Shares of the sum of these parties' words, by the paper's ring unless a helper judges."""
        prepared = self.prepared
        return await sum_at_judges(ctx, prepared.grid, prepared.pair_keys, parties, mine, prepared.terms.sum_parts)

    async def _reveal(self, ctx: Context, shares: dict[str, Bits], shape: tuple[int, int]) -> Bits:
        return await reveal_to_each(ctx, self.prepared.grid.judge_pair, self.prepared.pair_keys, shares, shape)

    async def test_leaves(
        self, ctx: Context, nodes: Sequence[OpenNode], counts: Words, attributes_left: Words
    ) -> tuple[list[bool], list[str | None]]:
        """Which nodes are leaves, and in the class column each node's most frequent class."""
        grid, terms, census, table = self.prepared.grid, self.prepared.terms, self.prepared.census, self.prepared.table
        class_column = grid.column(grid.columns)
        marks = np.zeros((census.classes, len(nodes)), np.uint8)
        for place, node in enumerate(nodes):
            if node.parent_class is not None:
                marks[table.classes.index(node.parent_class), place] = 1
        # A judge in the class column knows the marks already.
        knower = next((judge for judge in grid.judge_pair if judge in class_column), class_column[0])
        parent_class = await self.collect(ctx.at("parent-class"), [knower], marks) & 1

        shares = {}
        if self.pair:
            too_deep = [terms.HasField("max_depth") and node.depth >= terms.max_depth for node in nodes]
            outputs = await run_circuit(
                ctx.at("circuit"),
                self.pair,
                partial(leaf_test, min_rows=terms.min_rows, min_leaf_rows=terms.min_leaf_rows),
                to_bits(np.vstack([counts.T, counts.sum(axis=1, dtype=counts.dtype)]), census.count_bits),
                to_bits(-attributes_left if self.pair.leads else attributes_left, len(census.sizes).bit_length() + 1),
                parent_class,
                np.array(too_deep, np.uint8),
            )
            is_leaf, label = map(low_bits, outputs)
            shares = {
                party: np.vstack([is_leaf, label]) if party in class_column else is_leaf for party in grid.members
            }
        opened = await self._reveal(ctx.at("reveal"), shares, (1 + len(table.classes), len(nodes)))
        leaves = [bool(bit) for bit in opened[0]]
        if not table.classes:
            return leaves, [None] * len(nodes)
        return leaves, [table.classes[index] for index in opened[1:].argmax(axis=0)]

    async def scores(self, ctx: Context, nodes: Sequence[OpenNode], counts: Words) -> Words:
        """From shares of counts by node, value and class, to shares of each attribute's score.

        A score is the node's rows times the class entropy after the split: the sum of x ln x over the branches,
        less that over their classes. The lowest score is the highest gain.
        """
        census = self.prepared.census
        if not self.pair:
            return np.zeros((len(nodes), len(census.sizes)), np.uint64)
        wanted = np.repeat(candidates(self.prepared, nodes), census.sizes, axis=1)
        by_value = np.zeros(wanted.shape, np.uint64)
        by_value[wanted] = await self._entropies(ctx, self.pair, counts[wanted])
        scores: Words = np.add.reduceat(by_value, census.starts[:-1], axis=1)
        return scores

    async def _entropies(self, ctx: Context, pair: Pair, cells: Words) -> Words:
        """For each set of rows, from shares of its class counts to shares of its size times its entropy."""
        values = np.column_stack([cells.sum(axis=1, dtype=cells.dtype), cells])
        terms = (await xlnx(ctx, pair, values.reshape(-1), self.prepared.census.count_bits)).reshape(values.shape)
        entropies: Words = terms[:, 0] - terms[:, 1:].sum(axis=1, dtype=np.uint64)
        return entropies

    async def best_attributes(
        self, ctx: Context, nodes: Sequence[OpenNode], scores: Words, class_counts: Words
    ) -> list[Choice]:
        """Each node's best unused attribute. Each column enters, in secret, which of its attributes are used."""
        grid, census, column = self.prepared.grid, self.prepared.census, self.prepared.seat.column
        used = await self.collect(ctx.at("used"), grid.layer(1), used_here(self.prepared, nodes))
        shares = {}
        if self.pair:
            winner = await self._mark_best(ctx.at("circuit"), self.pair, scores, used, class_counts)
            facts = np.vstack([to_bits(numbers, _FIELD_BITS) for numbers in (census.owners, census.sizes)])
            public = facts @ winner & 1  # XOR is linear, so shares of the marks give shares of the winner's facts
            for party in grid.members:
                shares[party] = np.vstack([public, winner[census.attributes_of(grid.seat(party).column)]])
        height = 2 * _FIELD_BITS + len(self.prepared.table.domains)
        opened = await self._reveal(ctx.at("reveal"), shares, (height, len(nodes)))
        owners, branches, own = np.split(opened, [_FIELD_BITS, 2 * _FIELD_BITS])
        return [
            Choice(owner, count, int(marks.argmax()) if owner and owner == column else None)  # 0: none passed
            for owner, count, marks in zip(weigh(owners).tolist(), weigh(branches).tolist(), own.T, strict=True)
        ]

    async def _mark_best(self, ctx: Context, pair: Pair, scores: Words, used: Array, class_counts: Words) -> Bits:
        census, terms = self.prepared.census, self.prepared.terms
        bias = census.rows << MARGIN_BITS  # keeps a score of zero from going negative by rounding
        width = (int(census.rows * math.log(census.classes) * 2**FRACTION_BITS) + 4 * bias).bit_length()
        # A used attribute gets a bit above every score.
        own_bias = np.uint64(bias if pair.leads else 0)
        ranked = scores + (used.astype(np.uint64) << width) + own_bias
        rows = to_bits(class_counts.sum(axis=1, dtype=class_counts.dtype), census.count_bits)
        if terms.HasField("significance"):
            unsplit = await self._entropies(ctx.at("unsplit"), pair, class_counts) + own_bias
            least = await asyncio.to_thread(thresholds, census, terms.significance, never=1 << width)
            circuit = partial(best_significant_attribute, thresholds=least, margin_bits=MARGIN_BITS)
            inputs = [to_bits(ranked.T, width + 2), rows, to_bits(unsplit, width + 2)]
        else:
            circuit, inputs = partial(best_attribute, margin_bits=MARGIN_BITS), [to_bits(ranked.T, width + 1), rows]
        (winner,) = await run_circuit(ctx, pair, circuit, *inputs)
        return low_bits(winner)

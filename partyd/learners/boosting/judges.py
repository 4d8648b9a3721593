"""The two judges choose each level's test, and work out the leaves, on shares of the pooled sums.

Every party calls each method; for the others, a share is all zeros. Only the best test's column is opened to all, and
the test to that column. One judge alone learns nothing more. The two together could open the sums and the leaves.
"""

from dataclasses import dataclass

import numpy as np

from partyd.crypto.arrays import Blocks, Words, to_bits, weigh
from partyd.crypto.circuits import add, divide, first_least, mark_before_round, play_round, select
from partyd.crypto.gates import Gates, Wires
from partyd.crypto.labels import low_bits
from partyd.learners.boosting.gains import Gains
from partyd.learners.boosting.model import MARGIN_BITS, Level
from partyd.learners.boosting.sizes import STEP_LIMIT, Sizes
from partyd.protocols.context import Context, building_block
from partyd.protocols.pair.logarithms import POWER_FRACTION_BITS
from partyd.protocols.pair.ot import Pair
from partyd.protocols.pair.reveal import reveal_to_each
from partyd.protocols.pair.shared_bits import from_wires, times, wires_to_words
from partyd.protocols.pair.yao import Both, run_circuit, run_on_wires
from partyd.training.prepared import Prepared

_OWNER_BITS = 8
_QUOTIENT_BITS = 14  # after the point
_WHOLE_BITS = STEP_LIMIT.bit_length() - 1
_LEAVES_AT_ONCE = 2048
_FINALISTS = 12


@dataclass(repr=False)
class Choice:
    level: Level
    marks: Blocks | None  # at the judges: a wire for each test, of which the chosen one is set


def lowest_is_best(g: Gates, scores: Both) -> list[Wires]:
    return [g.not_(add(g, *scores)[POWER_FRACTION_BITS:])]


def mark_winner(g: Gates, finalists: Wires, *earlier_rounds: Wires) -> list[Wires]:
    marks = first_least(g, finalists)
    for right_wins in reversed(earlier_rounds):
        marks = mark_before_round(g, marks, right_wins)
    return [marks]


def leaf_steps(g: Gates, both_signs: Both, d: Both) -> list[Wires]:
    """The bits of |G|/D, held within the limit and each flipped if G is positive, and lastly whether it is."""
    plus, minus = add(g, *both_signs).swapaxes(0, 1)
    is_positive = minus[-1]
    size = select(g, is_positive, plus[:-1], minus[:-1])
    quotient = divide(g, size, add(g, *d), whole_bits=_WHOLE_BITS, fraction_bits=_QUOTIENT_BITS)
    return [np.concatenate([quotient ^ is_positive, is_positive[None]])]


class Judges:
    def __init__(self, prepared: Prepared, sizes: Sizes, pair: Pair | None, swapped: Pair | None) -> None:
        self._prepared = prepared
        self._sizes = sizes
        self._pair = pair
        self._gains = Gains(sizes, pair, swapped) if pair and swapped else None

    async def best_test(self, ctx: Context, sums: Words) -> Choice:
        grid, sizes, column = self._prepared.grid, self._sizes, self._prepared.seat.column
        marks, shares = None, {}
        if self._pair and self._gains:
            marks = await mark_best(ctx.at("judge"), self._pair, self._gains, sums)
            winner = low_bits(marks)
            # XOR is linear, so shares of the marks give shares of the winner's column.
            owner = to_bits(sizes.test_owners, _OWNER_BITS) @ winner & 1
            for party in grid.members:
                shares[party] = np.vstack([owner, winner[sizes.test_owners == grid.seat(party).column]])
        height = _OWNER_BITS + int((sizes.test_owners == column).sum())
        opened = await reveal_to_each(ctx.at("reveal"), grid.judge_pair, self._prepared.pair_keys, shares, (height, 1))
        winning_column = int(weigh(opened[:_OWNER_BITS])[0])
        return Choice(
            Level(winning_column, int(opened[_OWNER_BITS:].argmax()) if winning_column == column else None), marks
        )

    async def leaves(self, ctx: Context, sums: Words, last: Choice) -> Words:
        """Shares of what each leaf adds to each margin, from the last level's sums and its test."""
        if not self._pair or not self._gains or last.marks is None:
            return np.zeros((2 * len(sums), self._sizes.margins), np.uint64)
        marks = await from_wires(ctx.at("marks"), self._pair, last.marks[:, 0])
        marked = await times(ctx.at("select"), self._pair, marks, sums[..., 1:].reshape(-1, self._sizes.tests).T)
        passing = marked.sum(axis=0, dtype=np.uint32).reshape(sums.shape[:-1])
        g, h = (await self._gains.widen(ctx.at("widen"), with_siblings(sums[..., 0], passing))).swapaxes(0, 1)

        g, d = g.reshape(-1), h.reshape(-1) + self._gains.constant(self._sizes.l2)
        slabs = [slice(start, start + _LEAVES_AT_ONCE) for start in range(0, len(g), _LEAVES_AT_ONCE)]
        steps = [await self._steps(ctx.at(f"from-{slab.start}"), self._pair, g[slab], d[slab]) for slab in slabs]
        return np.concatenate(steps).reshape(h.shape)

    async def _steps(self, ctx: Context, pair: Pair, g: Words, d: Words) -> Words:
        """The learning rate times -G/D."""
        inputs = to_bits(np.stack([g, -g]), self._sizes.g_bits + 1), to_bits(d, self._sizes.h_bits)
        (wires,) = await run_circuit(ctx.at("circuit"), pair, leaf_steps, *inputs)
        bits = await wires_to_words(ctx.at("bits"), pair, wires, np.uint64)
        places = np.arange(len(bits) - 1) + MARGIN_BITS - _QUOTIENT_BITS
        weights = np.rint(self._sizes.terms.learning_rate * 2.0**places).astype(np.uint64)
        steps: Words = weights @ (bits[:-1] - bits[-1])  # this undoes the flipping, and changes the sign with it
        return steps


def with_siblings(parents: Words, passing: Words) -> Words:
    """The sums of each node's two children: those of the rows that fail its test, and then of those that pass."""
    return np.stack([parents - passing, passing], axis=1).reshape(-1, *parents.shape[1:])


@building_block("yao-circuit")
async def mark_best(ctx: Context, pair: Pair, gains: Gains, sums: Words) -> Blocks:
    """The tournament goes a round at a time, so that one is evaluated while the next is garbled."""
    scores = await gains.of_tests(ctx.at("gains"), sums)
    (players,) = await run_circuit(ctx.at("ranks"), pair, lowest_is_best, to_bits(scores[:, None], gains.score_bits))
    rounds: list[Blocks] = []
    while players.shape[1] > _FINALISTS:
        players, right_wins = await run_on_wires(ctx.at(f"round-{len(rounds) + 1}"), pair, play_round, players)
        rounds.append(right_wins)
    (marks,) = await run_on_wires(ctx.at("final"), pair, mark_winner, players, *rounds)
    return marks

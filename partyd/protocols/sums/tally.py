"""Yes-or-no questions about a sum over a group of parties.

A ring sum shares the sum between the group's first and last party, and their circuit opens only the answer, to the
group. Those two together could open the sum.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from partyd.crypto.arrays import Array, Bits, Words, to_bits
from partyd.crypto.circuits import any_set
from partyd.crypto.gates import Gates, Wires
from partyd.crypto.labels import low_bits
from partyd.protocols.context import Context
from partyd.protocols.pair.ot import Pair, connect
from partyd.protocols.pair.reveal import reveal_to_group
from partyd.protocols.pair.wide import sign_of_sum
from partyd.protocols.pair.yao import Both, Circuit, run_circuit
from partyd.protocols.sums.secure_sum import split_sum

_SLAB = 1 << 17  # the most questions in hand at a time, and as many as releases 0.1 and 0.2 always take
_NARROW_BITS = 16  # questions of a fraction of this width take as much less room
_LEAST_SLAB = 1 << 10
_QUESTION_BYTES = 4096  # for its labels and garbled gates, with their copies in transit


def differ(g: Gates, numbers: Both) -> list[Wires]:
    return [any_set(g, numbers[0] ^ numbers[1])]


async def _any_shared(ctx: Context, pair: Pair, bits: Bits) -> Bits:
    """Of bits that are shared by XOR, shares of whether any in each row is set."""
    if bits.shape[1] == 1:
        return bits[:, 0]
    return low_bits(*await run_circuit(ctx, pair, differ, np.ascontiguousarray(bits.T)))


@dataclass
class Tally:
    group: list[str]
    sum_parts: int
    pair: Pair | None
    slab: int = _SLAB

    @classmethod
    async def start(cls, ctx: Context, group: list[str], sum_parts: int) -> Self:
        return cls(group, sum_parts, await connect(ctx, (group[0], group[-1])) if len(group) > 1 else None)

    def within(self, memory: int) -> Self:
        """The same, in slabs that fit this many bytes. The whole group must change to it at one step."""
        return replace(self, slab=max(_LEAST_SLAB, min(_SLAB, memory // _QUESTION_BYTES)))

    async def any(self, ctx: Context, flags: Array) -> Array:
        """For each flag: has any party set it?"""
        if len(self.group) == 1:
            return flags.astype(bool)
        # The sum is zero if one share equals the other's negative.
        return await self._ask(ctx, differ, flags.astype(np.uint8), len(self.group).bit_length(), negate=True)

    async def negative(self, ctx: Context, numbers: Array, bound: int) -> Array:
        """For each number: is its sum below zero? No sum may exceed `bound` in size."""
        if len(self.group) == 1:
            return numbers < 0
        return await self._ask(ctx, sign_of_sum, numbers.astype(np.int64).view(np.uint64), bound.bit_length() + 1)

    async def any_negative(self, ctx: Context, numbers: Array, bound: int) -> bool:
        """Is any of these few thousand sums below zero? Nobody learns which, or how many."""
        if len(self.group) == 1:
            return bool((numbers < 0).any())
        words = numbers.astype(np.int64).view(np.uint64)
        signs = await self._shared_answers(ctx, sign_of_sum, words, bound.bit_length() + 1)
        answer = None
        if self.pair and signs is not None:
            answer = low_bits(*await run_circuit(ctx.at("any"), self.pair, differ, signs[:, None]))
        return bool((await reveal_to_group(ctx.at("reveal"), self.group, answer, (1,)))[0])

    async def any_case(self, ctx: Context, numbers: Array, bound: int) -> Array:
        """The axes are question, case and condition. For each question: has it a case in which no sum is below zero?

        Nobody learns which case holds, or which condition fails.
        """
        if not len(numbers):
            return np.zeros(0, bool)
        if len(self.group) == 1:
            holds: Array = numbers.min(axis=2).max(axis=1) >= 0
            return holds
        _, cases, conditions = numbers.shape
        answers, at_once = [], max(1, self.slab // (cases * conditions))
        for start in range(0, len(numbers), at_once):
            step, slab = ctx.at(f"from-{start}"), numbers[start : start + at_once].astype(np.int64)
            bits = await self._shared_answers(step, sign_of_sum, slab.view(np.uint64).ravel(), bound.bit_length() + 1)
            if self.pair and bits is not None:
                fails = await _any_shared(step.at("fails"), self.pair, bits.reshape(-1, conditions))
                bits = await _any_shared(step.at("holds"), self.pair, (fails ^ self.pair.leads).reshape(-1, cases))
            answers.append(await reveal_to_group(step.at("reveal"), self.group, bits, (len(slab),)))
        return np.concatenate(answers).astype(bool)

    async def _ask(self, ctx: Context, circuit: Circuit, words: Words, bits: int, negate: bool = False) -> Array:
        answers = np.empty(words.size, bool)
        at_once = min(_SLAB, self.slab * max(1, _NARROW_BITS // bits))
        for start in range(0, words.size, at_once):
            step, slab = ctx.at(f"from-{start}"), words.reshape(-1)[start : start + at_once]
            answer = await self._shared_answers(step, circuit, slab, bits, negate)
            answers[start : start + at_once] = await reveal_to_group(step.at("reveal"), self.group, answer, slab.shape)
        return answers.reshape(words.shape)

    async def _shared_answers(
        self, ctx: Context, circuit: Circuit, words: Words, bits: int, negate: bool = False
    ) -> Bits | None:
        """The circuit's answer for each sum, shared by XOR between the group's two ends."""
        share = await split_sum(ctx.at("sum"), self.group, words, self.sum_parts)
        if not self.pair or share is None:
            return None
        inputs = to_bits(-share if negate and self.pair.leads else share, bits)
        return low_bits(*await run_circuit(ctx.at("circuit"), self.pair, circuit, inputs))

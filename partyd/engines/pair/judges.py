"""Two judges. One alone learns only what `open_best` opens. Together they could open the sums and the leaves."""

import numpy as np

from partyd.crypto.arrays import Array, Words, to_bits, weigh
from partyd.crypto.circuits import add, divide, select
from partyd.crypto.gates import Gates, Wires
from partyd.crypto.labels import low_bits
from partyd.engines.judges import (
    QUOTIENT_BITS,
    STEP_LIMIT,
    STEP_SCALE,
    Best,
    Choice,
    Judges,
    Ranges,
)
from partyd.engines.pair.gains import Gains
from partyd.engines.pair.tournament import mark_greatest
from partyd.engines.secret import Secret
from partyd.protocols.context import Context
from partyd.protocols.keys import PairKeys, share_of_zero
from partyd.protocols.pair.ot import Pair
from partyd.protocols.pair.reveal import reveal_to_each
from partyd.protocols.pair.shared_bits import from_shares, from_wires, times, wires_to_words
from partyd.protocols.pair.yao import Both, run_circuit

_OWNER_BITS = 8
_WHOLE_BITS = STEP_LIMIT.bit_length() - 1
_QUOTIENTS_AT_ONCE = 2048
_WORDS_AT_ONCE = 1 << 18  # of the sums that the best test's are picked from


def leaf_steps(g: Gates, both_signs: Both, d: Both) -> list[Wires]:
    """The bits of |G|/D, held within the limit and each flipped if G is positive, and lastly whether it is."""
    plus, minus = add(g, *both_signs).swapaxes(0, 1)
    is_positive = minus[-1]
    size = select(g, is_positive, plus[:-1], minus[:-1])
    quotient = divide(g, size, add(g, *d), whole_bits=_WHOLE_BITS, fraction_bits=QUOTIENT_BITS)
    return [np.concatenate([quotient ^ is_positive, is_positive[None]])]


class PairJudges(Judges):
    def __init__(
        self,
        ranges: Ranges,
        me: str,
        ends: tuple[str, str],
        links: tuple[Pair | None, Pair | None],
        keys: PairKeys,
        columns: dict[str, int],
    ) -> None:
        """At a judge, `links` go to the other: on the first, the first end garbles. `columns` has every member's."""
        super().__init__(ranges, me, ends)
        pair, swapped = links
        self._gains = Gains(ranges, pair, swapped) if pair and swapped else None
        self._keys = keys
        self._columns = columns

    async def gains(self, ctx: Context, sums: Secret, ways: Secret | None = None) -> Secret:
        ctx.block, gains = "yao-circuit", np.zeros(sums.shape[-1] - 1, np.uint64)
        if self._gains:
            gains = await self._gains.of_tests(ctx, sums.shares[0], None if ways is None else ways.shares[0])
        return self.hold(gains, 64, self.ranges.gain_scale)

    async def best(self, ctx: Context, gains: Secret, owners: Array) -> Best:
        """A wire for each test, of which the best one's is set."""
        if not self._gains:
            return Best(owners, None)
        ctx.block = "yao-circuit"
        return Best(owners, await mark_greatest(ctx, self._gains.pair, gains.shares[0], self.ranges.gain_bits))

    async def open_best(self, ctx: Context, best: Best) -> Choice:
        shares, own = {}, self._columns[ctx.me]
        if best.held is not None:
            winner = low_bits(best.held)
            # XOR is linear, so shares of the marks give shares of the winner's column.
            owner = to_bits(best.owners, _OWNER_BITS) @ winner & 1
            shares = {member: np.vstack([owner, winner[best.owners == at]]) for member, at in self._columns.items()}
        height = _OWNER_BITS + int((best.owners == own).sum())
        opened = await reveal_to_each(ctx, self.holders, self._keys, shares, (height, 1))
        column = int(weigh(opened[:_OWNER_BITS])[0])
        return Choice(column, int(opened[_OWNER_BITS:].argmax()) if column == own else None)

    async def pick(self, ctx: Context, best: Best, sums: Secret) -> Secret:
        picked = np.zeros(sums.shape[:-1], sums.word)
        if self._gains and best.held is not None:
            pair, by_test = self._gains.pair, sums.shares[0].reshape(-1, sums.shape[-1]).T
            marks = await from_wires(ctx.at("marks"), pair, best.held[:, 0])
            at_once = max(1, _WORDS_AT_ONCE // picked.size) if pair.is_current else len(by_test)
            for start in range(0, len(by_test), at_once):
                some, step = slice(start, start + at_once), ctx.at(f"select-{start}" if start else "select")
                marked = await times(step, pair, marks[some], by_test[some])
                picked += marked.sum(axis=0, dtype=sums.word).reshape(picked.shape)
        return self.hold(picked, sums.bits, sums.scale)

    async def divide(self, ctx: Context, sums: Secret, rate: float) -> Secret:
        steps = np.zeros(sums[:, 0].shape, np.uint64)
        if self._gains:
            g, h = (await self._gains.widen(ctx.at("widen"), sums.shares[0])).swapaxes(0, 1).reshape(2, -1)
            d = h + self._gains.constant(self.ranges.l2)
            for start in range(0, len(g), _QUOTIENTS_AT_ONCE):
                some, step = slice(start, start + _QUOTIENTS_AT_ONCE), ctx.at(f"from-{start}")
                steps.flat[some] = await self._steps(step, self._gains.pair, g[some], d[some], rate)
        return self.hold(steps, 64, STEP_SCALE)

    async def is_negative(self, ctx: Context, x: Secret, bits: int) -> Secret:
        return self.hold((await self._top_bits(ctx, x, bits, bits + 1))[0], 64, 0)

    async def floor(self, ctx: Context, x: Secret, scale: int) -> Secret:
        top = await self._top_bits(ctx, x, x.scale - scale, 64)
        return self.hold(weigh(top) - (top[-1] << len(top) - 1) * 2, 64, scale)

    async def _top_bits(self, ctx: Context, x: Secret, start: int, stop: int) -> Words:
        """Some bits of each number, as 64-bit words along a new first axis."""
        if not self._gains:
            return np.zeros((stop - start, *x.shape), np.uint64)
        pair, bits = self._gains.pair, to_bits(x.shares[0].reshape(-1), stop)
        (wires,) = await run_circuit(ctx.at("circuit"), pair, lambda g, both: [add(g, *both)[start:]], bits)
        return (await wires_to_words(ctx.at("bits"), pair, wires, np.uint64)).reshape(-1, *x.shape)

    async def where(self, ctx: Context, bits: Secret, values: Secret) -> Secret:
        if not self._gains:
            return values
        own = np.broadcast_to(bits.shares[0], values.shape).reshape(-1).astype(np.uint8) & 1
        shared = await from_shares(ctx.at("bits"), self._gains.pair, own)
        kept = await times(ctx.at("times"), self._gains.pair, shared, values.shares[0].reshape(-1, 1))
        return self.hold(kept.reshape(values.shape), values.bits, values.scale)

    async def _fresh(self, ctx: Context, x: Secret) -> Words:
        partners = [self._gains.pair.peer] if self._gains else []
        fresh: Words = x.shares[0] + share_of_zero(ctx, self._keys, partners, x.shares[0])
        return fresh

    async def _steps(self, ctx: Context, pair: Pair, g: Words, d: Words, rate: float) -> Words:
        inputs = to_bits(np.stack([g, -g]), self.ranges.g_bits + 1), to_bits(d, self.ranges.h_bits)
        (wires,) = await run_circuit(ctx.at("circuit"), pair, leaf_steps, *inputs)
        bits = await wires_to_words(ctx.at("bits"), pair, wires, np.uint64)
        places = np.arange(len(bits) - 1) + STEP_SCALE - QUOTIENT_BITS
        weights = np.rint(rate * 2.0**places).astype(np.uint64)
        steps: Words = weights @ (bits[:-1] - bits[-1])  # this undoes the flipping, and changes the sign with it
        return steps

"""Three judges. One alone learns nothing more than `open_best` opens. Any two could open the sums and the leaves."""

from collections.abc import Awaitable, Callable

import numpy as np

from partyd.base.tasks import in_order
from partyd.crypto.arrays import Array, Words
from partyd.engines.judges import QUOTIENT_BITS, STEP_LIMIT, STEP_SCALE, Best, Choice, Judges, Ranges, slabs
from partyd.engines.secret import Secret
from partyd.protocols.context import Context
from partyd.protocols.trio.dealing.arithmetic import divide, shift_down, where, widen
from partyd.protocols.trio.dealing.carries import is_negative
from partyd.protocols.trio.dealing.logarithms import ONE, logarithm, power
from partyd.protocols.trio.dealing.ranking import pick, tags_of_greatest
from partyd.protocols.trio.dealing.stint import BITS, Stint, stint_of
from partyd.protocols.trio.shares import Trio
from partyd.protocols.trio.words import Part, product
from partyd.wire.pb.peer_pb2 import OutputShare

_SLAB = 12_800  # gains in one stint. Fewer cost more in messages, and more leave the cache
_SLABS_AT_ONCE = 3  # so that the judges compute while messages travel
_QUOTIENTS_AT_ONCE = 256


class TrioJudges(Judges):
    def __init__(self, ranges: Ranges, me: str, trio: Trio, columns: dict[str, int]) -> None:
        """`columns` has every member's column."""
        super().__init__(ranges, me, (trio.members[1], trio.members[2]))
        self._trio = trio
        self._columns = columns
        self._sits = me in trio.members

    async def gains(self, ctx: Context, sums: Secret, ways: Secret | None = None) -> Secret:
        gains = np.zeros(sums.shape[-1] - 1, np.uint64)

        async def add(cut: tuple[str, slice, Words]) -> None:
            name, tests, slab = cut
            async with stint_of(_booked(ctx.at(name)), self._trio, meets_first=True) as stint:
                part = await self._gains(stint, slab, None if ways is None else ways.shares[0][:, tests])
            gains[tests] += part

        if self._sits:
            await in_order(slabs(sums.shares[0], _SLAB), add, _SLABS_AT_ONCE)
        return self.hold(gains, 64, self.ranges.gain_scale)

    async def _gains(self, stint: Stint, sums: Part, ways: Part | None) -> Part:
        ranges, nodes = self.ranges, sums.shape[1]
        g, h = await widen(stint, sums, ranges.sum_bits)
        d_node, d_pass = np.split(h + stint.public(np.array([ranges.l2], np.uint64)), [1], axis=1)
        d_node = d_node + stint.public(np.array([ranges.l2], np.uint64))

        g_shares, node, passing = stint.replicate(g), stint.replicate(d_node), stint.replicate(d_pass)
        roots = product(g_shares[:, 1:], node) - product(passing, g_shares[:, :1])
        roots, sides = await stint.meet(np.stack([roots, product(passing, node - passing)]))

        bits = ranges.h_bits + max(ranges.g_bits, ranges.h_bits - 2)
        numbers, barred = np.concatenate([roots, sides, d_node], axis=None), None
        if ways is not None:  # a root is negative if the step for a pass is the higher
            barred = np.zeros((2, len(numbers)), np.uint8)
            barred[:, : roots.size] = np.tile(await stint.meet(ways.astype(np.uint8) & 1, BITS), nodes)
        logs = await logarithm(stint, numbers, bits, barred)
        of_roots, of_sides = logs[:-nodes].reshape(2, nodes, -1)
        offset = stint.public(np.array([(ranges.scale + ranges.unit) * ONE]).astype(np.uint16))
        exponents = await stint.meet(2 * of_roots - of_sides - logs[-nodes:, None] - offset)

        powers = await power(stint, exponents.reshape(-1), ranges.most - 1)
        gains: Part = powers.reshape(exponents.shape).sum(axis=0, dtype=np.uint64)
        return gains

    async def best(self, ctx: Context, gains: Secret, owners: Array) -> Best:
        """The two players hold its column and its position, as summands."""
        if not self._sits:
            return Best(owners, None)
        tags = np.stack([owners, np.arange(len(owners))]).astype(np.uint16)
        async with stint_of(_booked(ctx.at("best")), self._trio) as stint:
            found = await tags_of_greatest(stint, gains.shares[0], self.ranges.gain_bits, tags)
            return Best(owners, stint.between_players(found))

    async def open_best(self, ctx: Context, best: Best) -> Choice:
        """The players open the column first. Then they know whose the test is."""
        players, like = self.holders, np.zeros(2, np.uint16)
        if ctx.me in players:
            assert best.held is not None
            step, partner = _booked(ctx.at("column")), players[ctx.me == players[0]]
            await step.send_array(partner, OutputShare, best.held[:1])
            (column,) = best.held[:1] + await step.receive_like(partner, OutputShare, like[:1])
            for member, own in self._columns.items():
                await _booked(ctx).send_array(member, OutputShare, best.held * [True, own == column])
        first, second = [await ctx.receive_like(player, OutputShare, like) for player in players]
        column, position = (first + second).tolist()
        is_own = column == self._columns[ctx.me]
        return Choice(column, position - int((best.owners < column).sum()) if is_own else None)

    async def pick(self, ctx: Context, best: Best, sums: Secret) -> Secret:
        async def picked(stint: Stint) -> Part:
            assert best.held is not None
            return await pick(stint, best.held[1:], sums.shares[0])

        return self.hold(await self._in_stint(ctx.at("pick"), picked, sums[..., 0]), sums.bits, sums.scale)

    async def divide(self, ctx: Context, sums: Secret, rate: float) -> Secret:
        ranges, quotient_bits = self.ranges, QUOTIENT_BITS + STEP_LIMIT.bit_length() - 1
        bits = max(ranges.g_bits + QUOTIENT_BITS, ranges.h_bits + quotient_bits)
        factor = rate * 2 ** (STEP_SCALE - QUOTIENT_BITS)
        flat = sums.shares[0].swapaxes(0, 1).reshape(2, -1)
        steps = np.zeros(flat.shape[1], np.uint64)

        async def fill(start: int) -> None:
            some = slice(start, start + _QUOTIENTS_AT_ONCE)
            async with stint_of(_booked(ctx.at(f"from-{start}")), self._trio) as stint:
                g, h = await widen(stint, flat[:, some], ranges.sum_bits)
                d = h + stint.public(np.array([ranges.l2], np.uint64))
                part = await divide(
                    stint, -g << QUOTIENT_BITS, d, bits=bits, quotient_bits=quotient_bits, factor=factor
                )
                steps[some] = stint.between_players(part)

        if self._sits:
            await in_order(range(0, len(steps), _QUOTIENTS_AT_ONCE), fill, _SLABS_AT_ONCE)
        return self.hold(steps.reshape(len(sums), -1), 64, STEP_SCALE)

    async def is_negative(self, ctx: Context, x: Secret, bits: int) -> Secret:
        async def signs(stint: Stint) -> Part:
            return await is_negative(stint, await stint.meet(x.shares[0]), bits, np.uint64)

        return self.hold(await self._in_stint(ctx, signs, x), 64, 0)

    async def where(self, ctx: Context, bits: Secret, values: Secret) -> Secret:
        kept = await self._in_stint(ctx, lambda stint: where(stint, bits.shares[0], values.shares[0]), values)
        return self.hold(kept, values.bits, values.scale)

    async def floor(self, ctx: Context, x: Secret, scale: int) -> Secret:
        async def rounded(stint: Stint) -> Part:
            return stint.between_players(await shift_down(stint, x.shares[0], x.scale - scale))

        return self.hold(await self._in_stint(ctx, rounded, x), 64, scale)

    async def _fresh(self, ctx: Context, x: Secret) -> Words:
        async def afresh(stint: Stint) -> Part:
            return stint.between_players(x.shares[0])

        return await self._in_stint(ctx, afresh, x)

    async def _in_stint(self, ctx: Context, work: Callable[[Stint], Awaitable[Part]], like: Secret) -> Part:
        if not self._sits:
            return np.zeros(like.shape, like.word)
        async with stint_of(_booked(ctx), self._trio) as stint:
            return await work(stint)


def _booked(ctx: Context) -> Context:
    ctx.block = "shared-products"
    return ctx

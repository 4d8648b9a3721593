"""A trio holds a layer's rows. No single member learns anything, and a party from outside it only gives inputs."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from partyd.base.tasks import together
from partyd.crypto.arrays import Array, Words
from partyd.engines.lines import INPUT_SCALE
from partyd.engines.rows import FINE_SCALE, Curves, RowEngine, Table, TableLayout
from partyd.engines.secret import Secret
from partyd.engines.shelf import Shelf
from partyd.engines.trio.curves import finely_on_curves, on_curves
from partyd.engines.trio.forms import Forms, shares_of
from partyd.engines.trio.table import TrioTable
from partyd.protocols.context import Context
from partyd.protocols.keys import pair_keys
from partyd.protocols.trio import words as arithmetic
from partyd.protocols.trio.dealing.arithmetic import one_hot
from partyd.protocols.trio.dealing.carries import carry, is_negative
from partyd.protocols.trio.dealing.stint import stint_of
from partyd.protocols.trio.rounding import drop_bits, first_greatest, shift_randomly
from partyd.protocols.trio.selection import count_spelled, selected, sum_of_selected
from partyd.protocols.trio.shares import Shares, Trio
from partyd.protocols.trio.words import feed, half_to_shares, open_to, part_to_half, share_words, shares_to_half

_POSITION_SHIFT = 32  # a position is opened in a word's top bits, so that the carry between its halves is lost


class TrioRows(RowEngine):
    def __init__(self, me: str, trio: Trio, outsiders: Sequence[str] = ()) -> None:
        """`outsiders` are the other parties that give an addend to `select_to_open`."""
        self.holds_shares = me in trio.members
        self._trio = trio
        self._outsiders = outsiders
        self._forms = Forms(me, trio)

    @classmethod
    async def with_fresh_keys(cls, ctx: Context, members: list[str], givers: list[str]) -> Self:
        outsiders = [giver for giver in givers if giver not in members]
        keys = await pair_keys(ctx.at("keys"), members) if ctx.me in members else {}
        for outsider in outsiders:
            if ctx.me in (outsider, members[0]):
                keys |= await pair_keys(ctx.at(f"key-{outsider}"), [outsider, members[0]])
        return cls(ctx.me, Trio(members, keys), outsiders)

    async def input(self, ctx: Context, owner: str, words: Words, scale: int) -> Secret | None:
        shares = await share_words(ctx, self._trio, owner, words)
        return self._forms.replicated(shares, scale) if shares else None

    async def input_bits(self, ctx: Context, owners: list[str], own: Words) -> Secret | None:
        async def share(owner: str) -> Secret | None:
            words = own if ctx.me == owner else np.empty((owners.count(owner), own.shape[1]), own.dtype)
            return await self.input(ctx.at(owner), owner, words, 0)

        inputs = [bits for bits in await together(map(share, sorted(set(owners)))) if bits is not None]
        if len(inputs) <= 1:
            return inputs[0] if inputs else None
        return Secret.concatenate(inputs)[np.argsort(np.argsort(owners, kind="stable"))]

    async def input_table(self, ctx: Context, layout: TableLayout, shelf: Shelf) -> Table:
        table = TrioTable(self._trio, self._forms, layout, shelf)
        await table.share(ctx)
        return table

    async def multiply(self, ctx: Context, a: Secret, b: Secret) -> Secret:
        product = await arithmetic.multiply(ctx, self._trio, shares_of(a), shares_of(b))
        return self._forms.replicated(product, a.scale + b.scale)

    async def rescale(self, ctx: Context, x: Secret, scale: int) -> Secret:
        fresh = await part_to_half(ctx.at("half"), self._trio, shares_of(x).first)
        rounded = shift_randomly(ctx, self._trio, fresh, x.scale - scale).astype(np.uint32)
        return self._forms.replicated(await half_to_shares(ctx.at("shares"), self._trio, rounded), scale)

    async def apply(self, ctx: Context, curves: Curves, x: Secret, bound: float, scale: int) -> Secret:
        if x.scale != INPUT_SCALE:
            raise TypeError(f"{x!r} has another scale than the curves' tables")
        return self._forms.replicated(await on_curves(ctx, self._trio, curves, shares_of(x), bound, scale), scale)

    async def apply_finely(self, ctx: Context, curves: Curves, x: Secret, bound: float, *, repeatably: bool) -> Secret:
        if x.scale != INPUT_SCALE:
            raise TypeError(f"{x!r} has another scale than the curves' tables")
        values = await finely_on_curves(ctx, self._trio, curves, shares_of(x), bound, repeatably)
        return self._forms.replicated(values, FINE_SCALE)

    async def floor(self, ctx: Context, x: Secret, scale: int) -> Secret:
        half, distance = shares_to_half(ctx, self._trio, shares_of(x)), x.scale - scale
        async with stint_of(ctx.at("carry"), self._trio) as stint:
            part = stint.as_part(half >> distance).astype(np.uint32) + await carry(stint, half, distance, np.uint32)
        return self._forms.replicated(await arithmetic.reshare(ctx, self._trio, part), scale)

    async def clear_low_bits(self, ctx: Context, x: Secret, count: int) -> Secret:
        half = shares_to_half(ctx, self._trio, shares_of(x))
        async with stint_of(ctx.at("carry"), self._trio) as stint:
            part = stint.as_part(half >> count) + await carry(stint, half, count, np.uint64)
        return self._forms.replicated(await arithmetic.reshare(ctx, self._trio, part << count), x.scale)

    async def is_negative(self, ctx: Context, x: Secret, bits: int) -> Secret:
        async with stint_of(ctx.at("sign"), self._trio) as stint:
            part = await is_negative(stint, shares_to_half(ctx, self._trio, shares_of(x)), bits, np.uint64)
        return self._forms.replicated(await arithmetic.reshare(ctx, self._trio, part), 0)

    async def greatest(self, ctx: Context, x: Secret) -> Secret:
        return self._forms.replicated(await first_greatest(ctx, self._trio, shares_of(x)), 0)

    async def count(self, ctx: Context, a: Secret, b: Secret, shape: tuple[int, int]) -> Secret:
        halves = (shares_to_half(ctx, self._trio, shares_of(index)) for index in (a, b))
        async with stint_of(ctx.at("marks"), self._trio) as stint:
            parts = [one_hot(stint, half, size) for half, size in zip(halves, shape, strict=True)]
        marks = await arithmetic.reshare(ctx, self._trio, np.vstack(parts))
        counts = arithmetic.matrix_product(marks[: shape[0]], marks[shape[0] :].apply(np.transpose))
        return self._forms.part(counts, 32, 0)

    async def count_spelled(self, ctx: Context, bits: Secret) -> Secret:
        return self._forms.part(await count_spelled(ctx, self._trio, shares_of(bits)), 64, 0)

    async def where(self, ctx: Context, bits: Secret, values: Secret) -> Secret:
        return await self.multiply(ctx, values, bits.narrow(values.word))

    async def sum_marked(self, ctx: Context, marks: Secret, vectors: Secret) -> Secret:
        part = arithmetic.matrix_product(shares_of(marks).apply(np.transpose), shares_of(vectors))
        return self._forms.replicated(await arithmetic.reshare(ctx, self._trio, part), vectors.scale)

    async def select_each(self, ctx: Context, bits: Secret, tables: Secret) -> Secret:
        part = await selected(ctx.at("leaves"), self._trio, shares_of(bits), shares_of(tables))
        return self._forms.replicated(await arithmetic.reshare(ctx.at("each"), self._trio, part), tables.scale)

    async def select(self, ctx: Context, bits: Secret, tables: Secret) -> Secret:
        part = await sum_of_selected(ctx.at("leaves"), self._trio, shares_of(bits), shares_of(tables))
        return self._forms.replicated(await arithmetic.reshare(ctx.at("add"), self._trio, part), tables.scale)

    async def select_to_open(
        self, ctx: Context, bits: Secret | None, tables: Secret | None, addend: Words, scale: int
    ) -> Secret:
        trio, half = self._trio, np.zeros_like(addend)
        fed = [await feed(ctx.at(f"add-{outsider}"), trio, outsider, addend) for outsider in self._outsiders]
        if bits is not None and tables is not None:
            part = await sum_of_selected(ctx.at("leaves"), trio, shares_of(bits), shares_of(tables))
            half = sum((one for one in fed if one is not None), await part_to_half(ctx.at("sum"), trio, part + addend))
        await self._pace(ctx.at("next"))
        return self._forms.half(half, scale)

    async def _pace(self, ctx: Context) -> None:
        """So that those who only send do not run far ahead."""
        if ctx.me == self._trio.dealer:
            await ctx.announce(self._outsiders, [])
        elif ctx.me in self._outsiders:
            await ctx.hear(self._trio.dealer, 0)

    async def open_rounded(self, ctx: Context, x: Secret, receiver: str, drop: int = 8) -> Array | None:
        half: Words = np.zeros(x.shape, np.uint64)
        if self.holds_shares:
            half = await drop_bits(ctx.at("round"), self._trio, x.shares[0], drop) << drop
        opened = await open_to(ctx.at("open"), self._trio, receiver, half)
        return None if opened is None else opened.view(np.int64) / 2**x.scale

    async def open_greatest(self, ctx: Context, x: Secret, receiver: str) -> Array | None:
        trio = self._trio
        half: Words = np.zeros(x.shape[1:], np.uint64)
        if self.holds_shares:
            step = ctx.at("class")
            numbers = await half_to_shares(step, trio, x.shares[0].astype(np.uint32))
            best = await first_greatest(step.at("compare"), trio, numbers)
            half = shares_to_half(ctx, trio, best).astype(np.uint64) << _POSITION_SHIFT
        opened = await open_to(ctx.at("open"), trio, receiver, half)
        return None if opened is None else opened.view(np.int64) >> _POSITION_SHIFT

    async def open_words(self, ctx: Context, x: Secret | None, like: Words, receiver: str) -> Words | None:
        trio, (dealer, one, _) = self._trio, self._trio.members
        half = np.zeros_like(like) if x is None else shares_to_half(ctx, trio, shares_of(x))
        if ctx.me in (dealer, one):  # a receiver from outside gets both halves, so they are split afresh
            mask = trio.mask(ctx, one if ctx.me == dealer else dealer, like) * (receiver not in trio.members)
            half = half + mask if ctx.me == dealer else half - mask
        await self._pace(ctx.at("next"))
        return await open_to(ctx.at("open"), trio, receiver, half)

    def load(self, saved: list[bytes], scale: int) -> Secret:
        words = np.frombuffer(b"".join(saved), "<u8").reshape(len(saved), 2, -1).swapaxes(0, 1).copy()
        return self._forms.replicated(Shares(*words), scale)

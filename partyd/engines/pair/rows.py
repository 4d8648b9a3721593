"""A layer's two parties hold its rows as additive shares. Neither learns anything, and a judge only gives inputs."""

from typing import Self

import numpy as np

from partyd.base.tasks import together
from partyd.crypto.arrays import Array, Words
from partyd.engines.lines import INPUT_SCALE
from partyd.engines.pair.curves import finely_on_curves, on_curves, shift_randomly
from partyd.engines.pair.forms import additive, choices_of, owned, share_of
from partyd.engines.pair.table import PairTable
from partyd.engines.rows import FINE_SCALE, Curves, RowEngine, Table, TableLayout
from partyd.engines.secret import Secret, with_siblings
from partyd.engines.shelf import Shelf
from partyd.protocols.context import Context
from partyd.protocols.keys import PairKeys
from partyd.protocols.pair.bulk.comparing import carry, digits, mark_greatest
from partyd.protocols.pair.bulk.link import KeptOts, Link, link_up
from partyd.protocols.pair.bulk.products import as_words, multiply, times
from partyd.wire.pb.peer_pb2 import InputShare, OutputShare

_MARKS_AT_ONCE = 1 << 20


class PairRows(RowEngine):
    def __init__(self, ends: tuple[str, str], link: Link | None, keys: PairKeys) -> None:
        """Only the two `ends` have a link. `keys` serve for inputs from others."""
        self.holds_shares = link is not None
        self._ends = ends
        self._own_link = link
        self._keys = keys

    @classmethod
    async def start(cls, ctx: Context, parties: list[str], keys: PairKeys, kept: KeptOts) -> Self:
        first, second = parties
        return cls((first, second), await link_up(ctx, (first, second), kept), keys)

    @property
    def _link(self) -> Link:
        assert self._own_link, "only the layer's two parties compute"
        return self._own_link

    def _fresh(self, ctx: Context, x: Secret) -> Words:
        """Shares whose low bits can serve as coins. Those of an input cannot."""
        mask = ctx.mask(self._link.common_key, share := share_of(x))
        fresh: Words = share + mask if self._link.leads else share - mask
        return fresh

    async def input(self, ctx: Context, owner: str, words: Words, scale: int) -> Secret | None:
        first, second = self._ends
        if owner in self._ends:
            share = words if ctx.me == owner else np.zeros_like(words)
        elif ctx.me == owner:
            await ctx.send_array(second, InputShare, words - ctx.mask(self._keys[first], words))
        elif ctx.me == first:
            share = ctx.mask(self._keys[owner], words)
        elif ctx.me == second:
            share = await ctx.receive_like(owner, InputShare, words)
        return additive(self._link, share, scale) if self.holds_shares else None

    async def input_bits(self, ctx: Context, owners: list[str], own: Words) -> Secret:
        return owned(np.array([owner == ctx.me for owner in owners]), own)

    async def input_table(self, ctx: Context, layout: TableLayout, shelf: Shelf) -> Table:
        return await PairTable.start(ctx, self._link, layout, shelf)

    async def multiply(self, ctx: Context, a: Secret, b: Secret) -> Secret:
        number, values = sorted([share_of(a), share_of(b)], key=np.size)
        shape = np.broadcast_shapes(a.shape, b.shape)
        if number.shape != shape[len(shape) - number.ndim :]:  # or its transfers serve all that it multiplies
            number = np.broadcast_to(number, shape)
        values = np.broadcast_to(values, shape).reshape(-1, number.size)
        product = await multiply(ctx, self._link, number.reshape(-1), 8 * number.itemsize, values)
        return additive(self._link, product.reshape(shape), a.scale + b.scale)

    async def rescale(self, ctx: Context, x: Secret, scale: int) -> Secret:
        return additive(self._link, shift_randomly(self._link, self._fresh(ctx, x), x.scale - scale), scale)

    async def apply(self, ctx: Context, curves: Curves, x: Secret, bound: float, scale: int) -> Secret:
        values = await on_curves(ctx, self._link, curves, self._curve_input(ctx, x), bound, scale)
        return additive(self._link, values, scale)

    async def apply_finely(self, ctx: Context, curves: Curves, x: Secret, bound: float, *, repeatably: bool) -> Secret:
        values = await finely_on_curves(ctx, self._link, curves, self._curve_input(ctx, x), bound, repeatably)
        return additive(self._link, values, FINE_SCALE)

    def _curve_input(self, ctx: Context, x: Secret) -> Words:
        if x.scale != INPUT_SCALE:
            raise TypeError(f"{x!r} has another scale than the curves' tables")
        return self._fresh(ctx, x)

    async def floor(self, ctx: Context, x: Secret, scale: int) -> Secret:
        return additive(self._link, await self._shift_down(ctx, x, x.scale - scale, np.uint32), scale)

    async def clear_low_bits(self, ctx: Context, x: Secret, count: int) -> Secret:
        return additive(self._link, await self._shift_down(ctx, x, count, np.uint64) << count, x.scale)

    async def _shift_down(self, ctx: Context, x: Secret, distance: int, word: type[np.unsignedinteger]) -> Words:
        carried = await carry(ctx.at("carry"), self._link, share_of(x), distance)
        shifted: Words = (share_of(x) >> distance).astype(word)
        return shifted + await as_words(ctx.at("words"), self._link, carried, word)

    async def is_negative(self, ctx: Context, x: Secret, bits: int) -> Secret:
        sign = await carry(ctx.at("carry"), self._link, share_of(x), bits) ^ (share_of(x) >> bits & 1).astype(np.uint8)
        return additive(self._link, await as_words(ctx.at("words"), self._link, sign, np.uint64), 0)

    async def greatest(self, ctx: Context, x: Secret) -> Secret:
        marks = await mark_greatest(ctx.at("marks"), self._link, share_of(x))
        words = await as_words(ctx.at("words"), self._link, marks, np.uint32)
        return additive(self._link, np.tensordot(np.arange(len(x), dtype=np.uint32), words, 1), 0)

    async def count(self, ctx: Context, a: Secret, b: Secret, shape: tuple[int, int]) -> Secret:
        of_b = await digits(ctx.at("b"), self._link, share_of(b), shape[1].bit_length() - 1)
        cells = np.vstack([of_b, await digits(ctx.at("a"), self._link, share_of(a), shape[0].bit_length() - 1)])
        spelled = additive(self._link, cells[::-1], 0)  # only the lowest bit of a share is read
        return (await self._count_spelled(ctx, spelled, np.uint32)).reshape(*shape)

    async def count_spelled(self, ctx: Context, bits: Secret) -> Secret:
        return await self._count_spelled(ctx, bits, np.uint64)

    async def _count_spelled(self, ctx: Context, bits: Secret, word: type[np.unsignedinteger]) -> Secret:
        """Each row has a mark, which every digit moves to one of two children."""
        link, rows = self._link, bits.shape[-1]
        counts, size = np.zeros(1 << len(bits), word), max(1, _MARKS_AT_ONCE >> len(bits))
        for start in range(0, rows, size):
            some = bits[:, None, start : start + size]
            marks = additive(link, np.full((1, *some.shape[1:]), link.leads, word), 0)
            for place in range(len(bits)):
                marks = with_siblings(marks, await self.where(ctx.at(f"from-{start}-{place}"), some[place], marks))
            counts += share_of(marks).sum(axis=(1, 2), dtype=word)
        return additive(link, counts, 0)

    async def where(self, ctx: Context, bits: Secret, values: Secret) -> Secret:
        choices = await choices_of(ctx.at("choices"), self._link, bits)
        return additive(self._link, await times(ctx.at("times"), self._link, choices, share_of(values)), values.scale)

    async def sum_marked(self, ctx: Context, marks: Secret, vectors: Secret) -> Secret:
        by_row = additive(self._link, share_of(vectors).T[..., None], vectors.scale)
        return additive(self._link, share_of((await self.where(ctx, marks, by_row)).sum(axis=1)).T, vectors.scale)

    async def select(self, ctx: Context, bits: Secret, tables: Secret) -> Secret:
        return (await self.select_each(ctx, bits, tables)).sum(axis=0)

    async def select_each(self, ctx: Context, bits: Secret, tables: Secret) -> Secret:
        link, places = self._link, range(bits.shape[1])
        digits = await together(choices_of(ctx.at(f"choices-{place}"), link, bits[:, place]) for place in places)
        entries = share_of(tables).transpose(1, 2, 0)[..., None]  # by entry, the vector, table and row
        for place, digit in enumerate(digits):  # each digit leaves half of the entries
            low, high = np.split(entries, 2)
            rise = await times(ctx.at(f"digit-{place}"), link, digit, (high - low).reshape(-1, *low.shape[2:]))
            entries = rise.reshape(*low.shape[:3], -1)
            entries += low
        return additive(link, entries[0].swapaxes(0, 1), tables.scale)

    async def select_to_open(
        self, ctx: Context, bits: Secret | None, tables: Secret | None, addend: Words, scale: int
    ) -> Secret:
        assert bits is not None and tables is not None
        return await self.select(ctx, bits, tables) + additive(self._link, addend, scale)

    async def open_rounded(self, ctx: Context, x: Secret, receiver: str, drop: int = 8) -> Array | None:
        opened = await self._open(ctx, share_of(await self.clear_low_bits(ctx, x, drop)), receiver)
        return None if opened is None else opened.view(np.int64) / 2**x.scale

    async def open_greatest(self, ctx: Context, x: Secret, receiver: str) -> Array | None:
        opened = await self._open(ctx, share_of(await self.greatest(ctx, x)), receiver)
        return None if opened is None else opened.astype(np.int64)

    async def open_words(self, ctx: Context, x: Secret | None, like: Words, receiver: str) -> Words | None:
        assert x is not None
        return await self._open(ctx, share_of(x), receiver)

    async def _open(self, ctx: Context, share: Words, receiver: str) -> Words | None:
        """The receiver could work the other share out from the result, so it tells nothing more."""
        if ctx.me != receiver:
            await ctx.at("open").send_array(receiver, OutputShare, share)
            return None
        opened: Words = share + await ctx.at("open").receive_like(self._link.peer, OutputShare, share)
        return opened

    def load(self, saved: list[bytes], scale: int) -> Secret:
        return additive(self._link, np.stack([np.frombuffer(data, "<u8") for data in saved]), scale)

"""A party computes on its own rows. Nothing is sent, and nothing is hidden from it."""

import asyncio
from collections.abc import Callable

import numpy as np

from partyd.crypto.arrays import Array, Words
from partyd.crypto.prg import random_like
from partyd.engines.rows import FINE_SCALE, Curves, RowEngine, Table, TableLayout
from partyd.engines.secret import Form, Secret, fixed_point, signed
from partyd.engines.shelf import Shelf
from partyd.protocols.context import Context

WHOLE = Form("whole", (True,))

_MOST_ROWS = 1 << 17
_TESTS_AT_ONCE = 64  # of one attribute, whose outcomes are held as floats
_THREAD_WORK = 1 << 22  # additions past which a block's sums would hold up the daemon


def whole(words: Words, scale: int) -> Secret:
    return Secret((words,), WHOLE, 8 * words.itemsize, scale)


def numbers_of(secret: Secret) -> Array:
    """The signed words of a secret that is held whole."""
    return signed(secret.shares[0], secret.bits)


def _as_words(sums: Array) -> Words:
    return sums.astype(np.int64).astype(np.uint32)


def _spelled(bits: Secret) -> Array:
    """The numbers whose digits run along the second axis."""
    numbers = np.zeros((len(bits), bits.shape[-1]), np.intp)
    for digit in bits.shares[0].swapaxes(0, 1):
        numbers = 2 * numbers + digit.astype(np.intp)
    return numbers


class OwnRows(RowEngine):
    holds_shares = True

    def __init__(self, coins: Callable[[Words], Words] = random_like) -> None:
        self._coins = coins

    def _round_randomly(self, exact: Array, scale: int) -> Secret:
        coins = self._coins(np.empty(exact.shape, np.uint32)) / 2**32
        return whole(np.floor(exact * 2**scale + coins).astype(np.int32).view(np.uint32), scale)

    async def input(self, ctx: Context, owner: str, words: Words, scale: int) -> Secret:
        return whole(words, scale)

    async def input_bits(self, ctx: Context, owners: list[str], own: Words) -> Secret:
        return whole(own, 0)

    async def input_table(self, ctx: Context, layout: TableLayout, shelf: Shelf) -> Table:
        return OwnTable(layout, shelf)

    async def multiply(self, ctx: Context, a: Secret, b: Secret) -> Secret:
        return whole(a.shares[0] * b.shares[0], a.scale + b.scale)

    async def rescale(self, ctx: Context, x: Secret, scale: int) -> Secret:
        return self._round_randomly(numbers_of(x) / 2**x.scale, scale)

    async def apply(self, ctx: Context, curves: Curves, x: Secret, bound: float, scale: int) -> Secret:
        return self._round_randomly(curves.values(numbers_of(x) / 2**x.scale), scale)

    async def apply_finely(self, ctx: Context, curves: Curves, x: Secret, bound: float, *, repeatably: bool) -> Secret:
        return whole(fixed_point(curves.values(numbers_of(x) / 2**x.scale), FINE_SCALE, np.uint64), FINE_SCALE)

    async def floor(self, ctx: Context, x: Secret, scale: int) -> Secret:
        return whole((numbers_of(x) >> x.scale - scale).astype(np.uint32), scale)

    async def clear_low_bits(self, ctx: Context, x: Secret, count: int) -> Secret:
        return whole(x.shares[0] >> count << count, x.scale)

    async def is_negative(self, ctx: Context, x: Secret, bits: int) -> Secret:
        return whole((numbers_of(x) < 0).astype(np.uint64), 0)

    async def greatest(self, ctx: Context, x: Secret) -> Secret:
        return whole(numbers_of(x).argmax(axis=0).astype(np.uint32), 0)

    async def count(self, ctx: Context, a: Secret, b: Secret, shape: tuple[int, int]) -> Secret:
        cells = np.ravel_multi_index((numbers_of(a), numbers_of(b)), shape, mode="wrap")
        return whole(np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape).astype(np.uint32), 0)

    async def count_spelled(self, ctx: Context, bits: Secret) -> Secret:
        return whole(np.bincount(_spelled(bits[None])[0], minlength=1 << len(bits)).astype(np.uint64), 0)

    async def where(self, ctx: Context, bits: Secret, values: Secret) -> Secret:
        return values * bits.shares[0]

    async def sum_marked(self, ctx: Context, marks: Secret, vectors: Secret) -> Secret:
        return whole(marks.shares[0].T @ vectors.shares[0], vectors.scale)

    async def select_each(self, ctx: Context, bits: Secret, tables: Secret) -> Secret:
        vectors = tables.shares[0][np.arange(len(bits))[:, None], _spelled(bits)]
        return whole(vectors.swapaxes(1, 2), tables.scale)

    async def select(self, ctx: Context, bits: Secret, tables: Secret) -> Secret:
        return (await self.select_each(ctx, bits, tables)).sum(axis=0)

    async def select_to_open(
        self, ctx: Context, bits: Secret | None, tables: Secret | None, addend: Words, scale: int
    ) -> Secret:
        assert bits is not None and tables is not None
        return await self.select(ctx, bits, tables) + whole(addend, scale)

    async def open_rounded(self, ctx: Context, x: Secret, receiver: str, drop: int = 8) -> Array:
        rounded: Array = (numbers_of(x) >> drop) / 2 ** (x.scale - drop)
        return rounded

    async def open_greatest(self, ctx: Context, x: Secret, receiver: str) -> Array:
        positions: Array = numbers_of(x).argmax(axis=0)
        return positions

    async def open_words(self, ctx: Context, x: Secret | None, like: Words, receiver: str) -> Words:
        assert x is not None
        return x.shares[0]

    def load(self, saved: list[bytes], scale: int) -> Secret:
        return whole(np.stack([np.frombuffer(data, "<u8") for data in saved]), scale)


class OwnTable(Table):
    """Each row's node is known here, so the sums are histograms."""

    def __init__(self, layout: TableLayout, shelf: Shelf) -> None:
        self._layout = layout
        self._shelf = shelf
        self._nodes = np.zeros(layout.rows, np.uint8)
        self._outcomes = sum(attribute.passes.size for attribute in layout.own)
        self.block_rows = max(64, min(_MOST_ROWS, layout.memory // 256 // layout.vectors))

    async def root_sums(self, ctx: Context, block: range, vectors: Secret) -> Secret:
        self._shelf.put((self, block), vectors)
        self._nodes[block.start : block.stop] = 0
        return await self._sums(block, np.arange(len(block)), 1)

    async def descend(self, ctx: Context, block: range, depth: int, bits: Secret) -> Secret:
        passes = bits.shares[0].astype(np.uint8)
        sums = await self._sums(block, np.flatnonzero(passes), 1 << depth)
        self._nodes[block.start : block.stop] = 2 * self._nodes[block.start : block.stop] + passes
        return sums

    async def _sums(self, block: range, rows: Array, count: int) -> Secret:
        vectors = self._shelf.get((self, block))
        weights = numbers_of(vectors[..., rows]).reshape(self._layout.vectors, len(rows)).astype(float)
        if weights.size * len(self._layout.own) + self._outcomes > _THREAD_WORK:
            sums = await asyncio.to_thread(self._histograms, block.start + rows, weights, count)
        else:
            sums = self._histograms(block.start + rows, weights, count)
        words = sums.reshape(count, *vectors.shape[:-1], -1)
        return Secret((words,), WHOLE, self._layout.sum_bits, vectors.scale)

    def _histograms(self, rows: Array, weights: Array, count: int) -> Array:
        nodes = self._nodes[rows].astype(np.intp)
        columns = [_as_words(np.stack([np.bincount(nodes, vector, count) for vector in weights], axis=1)[..., None])]
        for attribute in self._layout.own:
            values = len(attribute.passes)
            cells = nodes * values + attribute.codes[rows]
            by_value = np.stack([np.bincount(cells, one, count * values).reshape(count, -1) for one in weights], axis=1)
            for start in range(0, attribute.passes.shape[1], _TESTS_AT_ONCE):
                passes = attribute.passes[:, start : start + _TESTS_AT_ONCE].astype(float, order="C")
                columns.append(_as_words(by_value @ passes))
        return np.concatenate(columns, axis=-1)

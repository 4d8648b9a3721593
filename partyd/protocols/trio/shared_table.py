"""A party's table, shared once so that a trio can multiply shared vectors by it without another message.

The owner multiplies its own two shares of a vector by the plain table. The other two members both hold the third
share, and multiply it by the two halves of an additive split of the table. One half comes from a key and is expanded
anew for each block of rows, and the other is sent and kept. Each half alone is uniform.
"""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import IO

import numpy as np

from partyd.crypto.arrays import Words
from partyd.crypto.prg import Stream
from partyd.crypto.ring_product import ring_product, word_type
from partyd.protocols.context import Context
from partyd.protocols.trio.shares import Shares, Trio
from partyd.wire.pb.peer_pb2 import InputShare

Rows = Callable[[range], Words]  # gives a block of a table's rows

ROW_ALIGNMENT = 64  # blocks start at multiples of this
_MESSAGE_WORDS = 1 << 18
_BLOCKS_A_READ = 8  # a wide table has few rows in a message, and making rows costs a call for each column


def row_blocks(rows: int, most: int) -> list[range]:
    size = max(1, most // ROW_ALIGNMENT) * ROW_ALIGNMENT
    return [range(start, min(start + size, rows)) for start in range(0, rows, size)]


@dataclass(repr=False)
class Factor:
    """A member's part of a shared table, and the part of a shared vector that goes with it."""

    rows: Rows
    pick: Callable[[Shares], Words]

    def multiply(self, vectors: Shares, block: range, bits: int) -> Words:
        """This member's additive share of vectors @ table, on one block of rows."""
        return ring_product(self.pick(vectors), self.rows(block), bits)


@dataclass(repr=False)
class TableSharing:
    trio: Trio
    rows: int
    width: int
    bits: int
    spool: Callable[[], IO[bytes]]  # opens a place to keep a received half

    async def share(self, ctx: Context, owner: str, table: Rows | None) -> list[Factor]:
        """The owner passes its table. The members get factors whose products sum to the true product."""
        trio = self.trio
        if owner not in trio.members:  # an outsider splits its table between two members, and each shares its half
            one, other, _ = trio.members
            half = await self._split(ctx, owner, table, one, other)
            if ctx.me not in trio.members:
                return []
            factors = await self.share(ctx.at("half-0"), one, half if ctx.me == one else None)
            return factors + await self.share(ctx.at("half-1"), other, half if ctx.me == other else None)
        half = await self._split(ctx, owner, table, trio.after(owner), trio.before(owner))
        if table:
            return [Factor(table, lambda shares: shares.first + shares.second)]
        if half and ctx.me == trio.after(owner):
            return [Factor(half, lambda shares: shares.second)]
        return [Factor(half, lambda shares: shares.first)] if half else []

    async def _split(self, ctx: Context, owner: str, table: Rows | None, keyed: str, keeper: str) -> Rows | None:
        """Split the table in two halves that sum to it. Gives this party's half, if it has one."""
        word = np.dtype(word_type(self.bits))
        row_bytes = self.width * word.itemsize
        blocks = row_blocks(self.rows, _MESSAGE_WORDS // self.width)
        if ctx.me == keeper:
            file, reading = self.spool(), threading.Lock()
            file.truncate(self.rows * row_bytes)  # a spool that will outgrow memory then starts on disk
            for block in blocks:
                step = ctx.at(f"rows-{block.start}")
                file.write(await step.receive_bytes(owner, InputShare, len(block) * row_bytes))

            def kept(block: range) -> Words:
                with reading:
                    file.seek(block.start * row_bytes)
                    return np.frombuffer(file.read(len(block) * row_bytes), word).reshape(-1, self.width)

            return kept
        if ctx.me not in (owner, keyed):
            return None
        key = ctx.key(self.trio.keys[keyed if ctx.me == owner else owner])

        def expanded(block: range) -> Words:
            return Stream(key, block.start * row_bytes // 16).words((len(block), self.width), word)

        if not table:
            return expanded
        for first in range(0, len(blocks), _BLOCKS_A_READ):
            some = blocks[first : first + _BLOCKS_A_READ]
            rows = table(range(some[0].start, some[-1].stop))
            for block in some:
                half = rows[block.start - some[0].start : block.stop - some[0].start] - expanded(block)
                await ctx.at(f"rows-{block.start}").send_array(keeper, InputShare, half)
        return None

"""A stint is one computation in a trio, made of two moves.

- To *meet* turns a `Part` into a `Half`. The dealer's half then comes from masks alone, so it never waits. The other
  two, the players, exchange one message and hold the same common half.
- To *deal* splits something that the dealer worked out from its half between the players. The first draws its piece
  from a key, and the second is sent the rest.

Any function of a secret is a sum of terms, each something dealt times something known from the common half. So a round
can do far more than one multiplication.

The dealer receives nothing. Whatever a player receives is under a mask that the dealer has with the other player, and
how much it receives follows from the shapes alone. Any two members together can open everything.
"""

import math
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from partyd.crypto.arrays import Array, Words
from partyd.protocols.context import Context
from partyd.protocols.trio.shares import Shares, Trio
from partyd.protocols.trio.words import Half, Part
from partyd.wire.pb.peer_pb2 import InputShare, Reshare

# The dealer sends what it has dealt once there is this much. The first batches are small, since a player awaits them.
_FIRST_BATCH_BYTES, _BATCH_BYTES = 1 << 14, 1 << 19


class Ring(NamedTuple):
    plus: np.ufunc
    minus: np.ufunc


SUMS = Ring(np.add, np.subtract)
BITS = Ring(np.bitwise_xor, np.bitwise_xor)


class Stint:
    def __init__(self, ctx: Context, trio: Trio) -> None:
        self._ctx = ctx
        self._dealer, self._first, self._second = trio.members
        self.is_dealer, self.is_first, self.is_second = (ctx.me == member for member in trio.members)
        self._partner = self._second if self.is_first else self._first
        self._streams = {member: ctx.stream(trio.keys[member]) for member in trio.members if member != ctx.me}
        self._rounds = 0
        self._batches = 0
        self._unsent: list[Words] = []
        self._batch = b""
        self._used = 0  # bytes of this batch

    def public(self, words: Words) -> Words:
        """Words that all three know, as a `Part` or a `Half`."""
        return words if self.is_dealer else np.zeros_like(words)

    def as_part(self, half: Half) -> Part:
        """The common half counts once."""
        return np.zeros_like(half) if self.is_second else half

    def give(self, words: Words, ring: Ring) -> Words:
        """At the dealer: deal these words. The result is the first player's piece."""
        piece = self._streams[self._first].words(words.shape, words.dtype)
        self._unsent.append(ring.minus(words, piece))
        self._used += words.nbytes
        return piece

    def take(self, shape: tuple[int, ...], word: DTypeLike) -> Words:
        """At a player: its piece of what the dealer gave next."""
        if self.is_first:
            return self._streams[self._dealer].words(shape, word)
        count, start = math.prod(shape), self._used
        self._used += count * np.dtype(word).itemsize
        if self._used > len(self._batch):
            raise self._ctx.malformed(self._dealer, InputShare)
        return np.frombuffer(self._batch, word, count, start).reshape(shape)

    def deal(self, words: Words) -> Part:
        """The dealer's words, as a sum of the players' parts. Their `words` give only the shape."""
        if not self.is_dealer:
            return self.take(words.shape, words.dtype)
        self.give(words, SUMS)
        return np.zeros_like(words)

    def replicate(self, half: Half) -> Shares:
        if self.is_dealer:
            piece = self.give(half, SUMS)
            return Shares(half - piece, piece)
        piece = self.take(half.shape, half.dtype)
        return Shares(piece, half) if self.is_first else Shares(half, piece)

    def between_players(self, part: Part) -> Part:
        """The same secret with nothing at the dealer, and split afresh, so that the two parts may be sent anywhere."""
        if self.is_dealer:
            return self.deal(part)
        mask = self._streams[self._partner].words(part.shape, part.dtype)
        fresh: Part = self.deal(part) + (part + mask if self.is_first else part - mask)
        return fresh

    async def meet(self, part: Part, ring: Ring = SUMS) -> Half:
        (half,) = await self.meet_all([part], ring)
        return half

    async def meet_all(self, parts: list[Part], ring: Ring = SUMS) -> list[Half]:
        """One round."""
        if self.is_dealer:
            for player in (self._first, self._second):
                parts = [ring.minus(part, self._mask(player, part)) for part in parts]
        else:
            parts = await self._exchange([ring.plus(part, self._mask(self._dealer, part)) for part in parts], ring)
        if not self._batches:
            await self._begin_batch()
        elif self._used >= min(_FIRST_BATCH_BYTES << 2 * (self._batches - 1), _BATCH_BYTES):
            await self._end_batch()
            await self._begin_batch()
        return parts

    def _mask(self, member: str, like: Array) -> Words:
        return self._streams[member].words(like.shape, like.dtype)

    async def _exchange(self, masked: list[Words], ring: Ring) -> list[Half]:
        self._rounds += 1
        step, data = self._ctx.at(f"meet-{self._rounds}"), b"".join(words.tobytes() for words in masked)
        await step.send_bytes(self._partner, Reshare, data)
        theirs, start, halves = await step.receive_bytes(self._partner, Reshare, len(data)), 0, []
        for words in masked:
            halves.append(ring.plus(words, np.frombuffer(theirs, words.dtype, words.size, start).reshape(words.shape)))
            start += words.nbytes
        return halves

    async def _begin_batch(self) -> None:
        self._batches += 1
        self._batch_step, self._used = self._ctx.at(f"deal-{self._batches}"), 0
        if self.is_second:
            self._batch = await self._batch_step.receive_bytes(self._dealer, InputShare)

    async def _end_batch(self) -> None:
        if self.is_dealer:
            data, self._unsent = b"".join(np.ascontiguousarray(words).data for words in self._unsent), []
            await self._batch_step.send_bytes(self._second, InputShare, data)
        elif self._used != len(self._batch):
            raise self._ctx.malformed(self._dealer, InputShare)


@asynccontextmanager
async def stint_of(ctx: Context, trio: Trio, *, meets_first: bool = False) -> AsyncIterator[Stint]:
    """If nothing is dealt before the first round, the players need not wait for the dealer to begin it."""
    stint = Stint(ctx, trio)
    if not meets_first:
        await stint._begin_batch()
    yield stint
    await stint._end_batch()

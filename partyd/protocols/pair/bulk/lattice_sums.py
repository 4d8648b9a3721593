"""Two parties add up shared vectors over the rows that pass each test. A test's outcomes are known to its owner alone.

Each side sends its shares under ring-LWE, as `crypto.bulk.lattice` describes. The other adds its own shares, and takes
an ordinary histogram by its own attributes. What remains to take off is hint·s. One transfer for each bit of s, with
a column of the hints as its payload, gives shares of that. A last transfer for each sum drops the noise exactly.

The encrypting side sees only messages under OT pads. The owner sees those, and the ciphertexts.
"""

import asyncio
from collections.abc import Iterator
from functools import partial
from typing import Protocol, Self

import numpy as np

from partyd.crypto.arrays import Array, Bits, Words
from partyd.crypto.bulk.lattice import DEGREE, Lattice, fresh_secrets
from partyd.crypto.bulk.pads import pack, packed_size, unpack
from partyd.crypto.prg import KEY_BYTES, fresh_key
from partyd.protocols.context import Context
from partyd.protocols.pair.bulk.link import Link
from partyd.protocols.pair.bulk.products import and_of_own
from partyd.wire.pb.peer_pb2 import LatticeCiphertext, SharedKey

_TESTS_AT_ONCE = 64
_VECTORS_AT_ONCE = 2
_SUMS_AT_ONCE = 1 << 16


class Attribute(Protocol):
    codes: Array  # each row's value
    passes: Array  # by value and test


class HintStore(Protocol):
    def put(self, first_test: int, hints: Words) -> None: ...

    def get(self, first_test: int) -> Words: ...


class LatticeSums:
    """One side's part, for both sides' tests. A pass is `add_block` for some blocks, in any order, and then `total`."""

    def __init__(self, link: Link, ours: Lattice, theirs: Lattice, own: list[Attribute], peer_tests: int) -> None:
        self._link = link
        self._ours = ours  # under which we encrypt
        self._theirs = theirs
        self._own = own
        self._tests = [(number, passes) for number, attribute in enumerate(own) for passes in attribute.passes.T]
        self._peer_tests = peer_tests
        self._secrets: Bits | None = None  # of this pass
        self._is_encrypted = np.zeros(ours.rows, bool)  # in this pass

    @classmethod
    async def start(
        cls, ctx: Context, link: Link, rows: int, sum_bits: int, own: list[Attribute], peer_tests: int
    ) -> Self:
        seed = fresh_key()
        await ctx.send(link.peer, SharedKey(data=seed))
        peers = await ctx.receive_bytes(link.peer, SharedKey, KEY_BYTES)
        return cls(link, Lattice(seed, rows, sum_bits), Lattice(peers, rows, sum_bits), own, peer_tests)

    async def make_hints(self, store: HintStore) -> None:
        def outcomes(attribute: int, passes: Array, block: range) -> Array:
            marks: Array = passes.take(self._own[attribute].codes[block.start : block.stop])
            return marks

        for first in range(0, len(self._tests), _TESTS_AT_ONCE):
            sets = [partial(outcomes, *test) for test in self._tests[first : first + _TESTS_AT_ONCE]]
            store.put(first, await asyncio.to_thread(self._theirs.hints, sets))

    async def add_block(self, ctx: Context, block: range, shares: Words) -> Words:
        """From shares by vector and row, to what `total` takes, by vector and own value. Blocks' results add up."""
        bits = self._ours.modulus_bits
        if self._peer_tests:
            encrypted = self._ours.encrypt(self._secrets_for(block, len(shares)), block, shares)
            await ctx.send_bytes(self._link.peer, LatticeCiphertext, pack(encrypted, bits))
        histograms = [np.zeros((len(shares), len(attribute.passes)), np.uint64) for attribute in self._own]
        if self._tests:
            data = await ctx.receive_bytes(self._link.peer, LatticeCiphertext, packed_size(shares.size, bits))
            vectors = unpack(data, shares.shape, bits, np.uint64) + (shares.astype(np.uint64) << self._ours.gap_bits)
            for attribute, histogram in zip(self._own, histograms, strict=True):
                codes = attribute.codes[block.start : block.stop].astype(np.intp)
                for sums, vector in zip(histogram, vectors, strict=True):
                    np.add.at(sums, codes, vector)
        return np.hstack([np.zeros((len(shares), 0), np.uint64), *histograms])

    def _secrets_for(self, block: range, vectors: int) -> Bits:
        if self._is_encrypted[block.start : block.stop].any():
            raise RuntimeError("a row would meet one secret twice")
        self._is_encrypted[block.start : block.stop] = True
        if self._secrets is None:
            self._secrets = fresh_secrets(vectors)
        return self._secrets

    async def total(self, ctx: Context, by_value: Words, hints: HintStore) -> Words:
        """Shares of the sums, by vector and test, with the leader's tests first."""
        secrets, self._secrets = self._secrets, None
        self._is_encrypted[:] = False
        own, peers = self._by_test(by_value), np.zeros((len(by_value), self._peer_tests), np.uint64)
        for some in _slices(len(by_value), _VECTORS_AT_ONCE):
            step, choices = ctx.at(f"from-{some.start}"), np.empty((0, DEGREE)) if secrets is None else secrets[some]
            await self._take_off_masks(step, choices, hints, own[some], peers[some])
        noisy = np.hstack([own, peers] if self._link.leads else [peers, own])
        batches = _slices(len(noisy), max(1, _SUMS_AT_ONCE // noisy.shape[1]))
        return np.vstack([await self._drop_noise(ctx.at(f"noise-{some.start}"), noisy[some]) for some in batches])

    def _by_test(self, by_value: Words) -> Words:
        starts = np.cumsum([0, *(len(attribute.passes) for attribute in self._own)])
        sums = np.empty((len(by_value), len(self._tests)), np.uint64)
        for test, (attribute, passes) in enumerate(self._tests):
            sums[:, test] = by_value[:, starts[attribute] : starts[attribute + 1]] @ passes.astype(np.uint64)
        return sums

    async def _take_off_masks(self, ctx: Context, secrets: Bits, hints: HintStore, own: Words, peers: Words) -> None:
        """Subtract shares of hint·s from our own sums, and from our zeros for the peer's."""
        link, bits = self._link, self._ours.modulus_bits
        chosen = await link.choose(ctx, secrets)
        offered = await link.offer(ctx, (len(own) * bool(self._tests), DEGREE))
        for tests in _slices(max(own.shape[1], peers.shape[1]), _TESTS_AT_ONCE):
            step = ctx.at(f"tests-{tests.start}")
            if own[:, tests].size:
                own[:, tests] += (
                    (await link.offer_product(step, offered, hints.get(tests.start)[:, None], bits)).sum(2).T
                )
            if (like := peers[:, tests].T).size:
                peers[:, tests] -= (await link.choose_product(step, chosen, secrets, like, bits)).sum(2).T

    async def _drop_noise(self, ctx: Context, noisy: Words) -> Words:
        """With Δ/4 added, the noise is between 0 and Δ/2. So the low bits carry if either's top one is set."""
        gap = self._ours.gap_bits
        noisy = noisy + np.uint64(self._link.leads << gap - 2)
        top = (noisy >> gap - 1 & 1).astype(np.uint8)
        sums: Words = (noisy >> gap).astype(np.uint32) + top - await and_of_own(ctx, self._link, top, np.uint32)
        return sums


def _slices(count: int, size: int) -> Iterator[slice]:
    return (slice(start, start + size) for start in range(0, count, size))

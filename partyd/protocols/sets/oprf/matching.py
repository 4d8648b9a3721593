"""The matcher finds which of its IDs all the other parties hold: the programmable oblivious PRF with shares of zero of
Kolesnikov, Matania, Pinkas, Rosulek and Trieu.

For any ID the others can each compute a share of zero. Each sends a table with its share for every ID that it holds,
masked by an oblivious PRF that the matcher knows at its own IDs only. The shares cancel where all hold the ID, and
anywhere else the matcher sees noise. The others receive only uniform bytes.
"""

import asyncio
from collections import deque

import numpy as np

from partyd.base.tasks import together
from partyd.crypto.arrays import Array, Blocks, Words
from partyd.crypto.oprf.function import Asker, Keeper
from partyd.crypto.oprf.hashes import CODE_BITS, CODE_WORDS
from partyd.crypto.oprf.store import look_up, store
from partyd.crypto.prg import BlockCipher, random_like
from partyd.protocols.context import Context
from partyd.protocols.keys import pair_keys
from partyd.protocols.pair.ot import as_keys, choose_labels, connect, offer_labels
from partyd.protocols.sets.oprf.buckets import Bucket, Buckets
from partyd.wire.pb.peer_pb2 import OtExtension, OtTable

_AHEAD = 6  # buckets that the matcher asks about before it waits for an answer


async def match(ctx: Context, others: list[str], buckets: Buckets) -> Array:
    """The matcher's part. Marks its IDs that all hold."""
    askers = await together(_become_asker(ctx.at(f"ot-{party}"), party) for party in others)
    marks = np.zeros(buckets.sizes[ctx.me], bool)
    waiting: deque[tuple[Context, Bucket, Blocks]] = deque()

    def tabulate(bucket: Bucket) -> Words:
        return store(bucket.places, buckets.hashes.codewords(bucket.digests), buckets.slots(ctx.me))

    async def ask(step: Context, bucket: Bucket) -> None:
        codeword_table = await asyncio.to_thread(tabulate, bucket)
        masks = np.zeros_like(bucket.digests)
        for party, asker in zip(others, askers, strict=True):
            message, values = await asyncio.to_thread(asker.ask, codeword_table, bucket.digests, bucket.places)
            await step.send_array(party, OtExtension, message)
            masks ^= values
        waiting.append((step, bucket, masks))

    async def add_answers(step: Context, bucket: Bucket, total: Blocks) -> None:
        for party in others:
            table = await step.receive_array(party, OtTable, (buckets.slots(party), 2), np.uint64)
            total ^= await asyncio.to_thread(look_up, table, bucket.places)
        marks[bucket.rows] = are_zero(total)

    for number in range(len(buckets)):
        await ask(ctx.at(f"bucket-{number}"), buckets.open(number))
        if len(waiting) == _AHEAD:
            await add_answers(*waiting.popleft())
    while waiting:
        await add_answers(*waiting.popleft())
    return marks


async def answer(ctx: Context, matcher: str, others: list[str], buckets: Buckets) -> None:
    """The part of each of the others."""
    keys = await pair_keys(ctx.at("zero-keys"), others)
    ciphers = [BlockCipher(key) for key in keys.values()]
    keeper = await _become_keeper(ctx.at(f"ot-{ctx.me}"), matcher)

    def tabulate(message: Words, bucket: Bucket) -> Words:
        masks = keeper.evaluate(message, bucket.digests, bucket.places, buckets.hashes.codewords(bucket.digests))
        return store(bucket.places, _shares_of_zero(ciphers, bucket.digests) ^ masks, buckets.slots(ctx.me))

    for number in range(len(buckets)):
        step = ctx.at(f"bucket-{number}")
        message = await step.receive_array(matcher, OtExtension, (buckets.slots(matcher), CODE_WORDS), np.uint64)
        await step.send_array(matcher, OtTable, await asyncio.to_thread(tabulate, message, buckets.open(number)))


def are_zero(blocks: Blocks) -> Array:
    marks: Array = (blocks[:, 0] | blocks[:, 1]) == 0
    return marks


def _shares_of_zero(ciphers: list[BlockCipher], digests: Blocks) -> Blocks:
    """Two parties have each cipher, so over all of them every term cancels."""
    shares = np.zeros_like(digests)
    for cipher in ciphers:
        shares ^= cipher(digests)
    return shares


async def _become_asker(ctx: Context, keeper: str) -> Asker:
    pair = await connect(ctx.at("connect"), (ctx.me, keeper))
    assert pair
    labels = await offer_labels(ctx, pair, (CODE_BITS,))
    zero_keys, one_keys = pair.send_hash(pair.sender.offset.both(labels))
    return Asker(as_keys(zero_keys), as_keys(one_keys))


async def _become_keeper(ctx: Context, asker: str) -> Keeper:
    pair = await connect(ctx.at("connect"), (asker, ctx.me))
    assert pair
    secret = random_like(np.empty(CODE_BITS, np.uint8)) & 1
    labels = await choose_labels(ctx, pair, secret)
    return Keeper(secret, as_keys(pair.receive_hash(labels[None])[0]))

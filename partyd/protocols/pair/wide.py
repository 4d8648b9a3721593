"""Whole numbers of thousands of bits, shared by addition between a pair. Neither side learns anything."""

import numpy as np

from partyd.crypto.arrays import Bits, Words
from partyd.crypto.circuits import add
from partyd.crypto.gates import Gates, Wires
from partyd.crypto.labels import low_bits
from partyd.protocols.context import Context
from partyd.protocols.pair.ot import Pair, choose_labels, offer_labels
from partyd.protocols.pair.yao import Both, run_circuit
from partyd.wire.pb.peer_pb2 import OtCorrections


def as_words(number: int, bits: int) -> Words:
    """The number modulo 2^bits, which is a multiple of 64."""
    return np.frombuffer((number % (1 << bits)).to_bytes(bits // 8, "little"), np.uint64)


def as_number(words: Words) -> int:
    return int.from_bytes(words.tobytes(), "little")


def _as_bits(number: int, bits: int) -> Bits:
    return np.unpackbits(as_words(number, bits).view(np.uint8), bitorder="little")


async def square(ctx: Context, pair: Pair, share: int, bits: int) -> int:
    """(a + b)² = a² + b² + 2ab. Each bit of b is the choice in an OT that shares that bit times a."""
    if pair.leads:
        labels = pair.sender.offset.both(await offer_labels(ctx, pair, (bits,)))
        zero_pads, one_pads = (list(map(as_number, pads)) for pads in pair.send_hash.pads(labels, bits // 64))
        corrections = [as_words(zero - one + share, bits) for zero, one in zip(zero_pads, one_pads, strict=True)]
        await ctx.send_array(pair.peer, OtCorrections, np.array(corrections))
        terms = [-pad for pad in zero_pads]
    else:
        choices = _as_bits(share, bits)
        pads = pair.receive_hash.pads((await choose_labels(ctx, pair, choices))[None], bits // 64)[0]
        chosen = await ctx.receive_like(pair.peer, OtCorrections, pads) * choices[:, None]
        terms = [as_number(pad) + as_number(correction) for pad, correction in zip(pads, chosen, strict=True)]
    return share * share + 2 * sum(term << place for place, term in enumerate(terms))


def sign_of_sum(g: Gates, shares: Both) -> list[Wires]:
    return [add(g, *shares)[-1]]


async def is_negative(ctx: Context, pair: Pair, share: int, bits: int) -> Bits:
    """An XOR share of one bit."""
    return low_bits(*await run_circuit(ctx, pair, sign_of_sum, _as_bits(share, bits)[:, None]))

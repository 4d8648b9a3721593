"""Carries, digits and maxima of shared numbers, by garbled circuits. The outputs stay shared by XOR."""

from collections.abc import Callable

import numpy as np

from partyd.crypto.arrays import Bits, Words, to_bits
from partyd.crypto.circuits import add, first_least, less
from partyd.crypto.gates import Garbler, Gates, Wires
from partyd.crypto.labels import TweakedHash, low_bits
from partyd.protocols.context import Context
from partyd.protocols.pair.bulk.link import Link
from partyd.protocols.pair.yao import evaluate, garble

_BITS_AT_ONCE = 1 << 17


async def carry(ctx: Context, link: Link, words: Words, width: int) -> Bits:
    """Whether the low bits of the two shares overflow when they are added."""
    bits = to_bits(~words if link.leads else words, width)
    return (await _run(ctx, link, less, bits.reshape(width, -1))).reshape(words.shape)


async def digits(ctx: Context, link: Link, words: Words, width: int) -> Bits:
    """The low bits of the shared numbers, along a new first axis."""
    return await _run(ctx, link, add, to_bits(words, width))


async def mark_greatest(ctx: Context, link: Link, words: Words) -> Bits:
    """A 1 for the first of the greatest along the first axis, for numbers under 2^30 in size."""
    raised = words.astype(np.uint32) + np.uint32(link.leads << 30)
    return await _run(ctx, link, lambda g, a, b: first_least(g, g.not_(add(g, a, b))), to_bits(raised, 31))


async def _run(ctx: Context, link: Link, circuit: Callable[[Gates, Wires, Wires], Wires], bits: Bits) -> Bits:
    """The circuit takes the leader's bits and the other's. Their last axis is the batch."""

    async def run(step: Context, some: Bits) -> Bits:
        def apply(gates: Gates, labels: Wires) -> list[Wires]:
            return [circuit(gates, gates.known(some), labels)]

        inputs = step.at("inputs")
        if link.leads:
            garbler = Garbler(link.base.sender.offset, TweakedHash(step.key(link.send_key)))
            outputs = await garble(step, link.peer, garbler, apply, await link.offer(inputs, some.shape))
        else:
            hash_ = TweakedHash(step.key(link.receive_key))
            outputs = await evaluate(step, link.peer, hash_, apply, await link.choose(inputs, some))
        return low_bits(outputs[0])

    batch = bits.shape[-1]
    size = max(1, _BITS_AT_ONCE * batch // bits.size)
    shares = [await run(ctx.at(f"from-{start}"), bits[..., start : start + size]) for start in range(0, batch, size)]
    return np.concatenate(shares, axis=-1)

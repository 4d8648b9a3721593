"""Yao's garbled circuits between a pair.

Neither side learns anything from running one: the outputs stay shared, until `partyd.protocols.pair.reveal` opens them.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from partyd.crypto.arrays import Bits, Blocks
from partyd.crypto.gates import Evaluator, Garbler, Gates, Wires
from partyd.crypto.labels import TweakedHash
from partyd.protocols.context import Context, building_block
from partyd.protocols.pair.ot import Pair, choose_labels, offer_labels
from partyd.wire.pb.peer_pb2 import GarbledCircuit

# Takes the gates and, for each input, the garbler's and the evaluator's wires. Gives arrays of output wires.
Circuit = Callable[..., Sequence[Wires]]
Both = tuple[Wires, Wires]

# A wide batch goes in chunks of about this many input bits, so that one is evaluated while the next is garbled.
_CHUNK_BITS = 1 << 15


@building_block("yao-circuit")
async def run_circuit(ctx: Context, pair: Pair, circuit: Circuit, *inputs: Bits) -> list[Blocks]:
    """Run the circuit on both sides' inputs, which have equal shapes and the batch as their last axis.

    Gives this side's output labels. Their low bits are XOR shares of the outputs.
    """
    batch = inputs[0].shape[-1]
    rows = np.concatenate([bits.reshape(-1, batch) for bits in inputs])
    labels = await (offer_labels(ctx, pair, rows.shape) if pair.leads else choose_labels(ctx, pair, rows))
    starts = np.cumsum([bits.size // batch for bits in inputs])[:-1]

    def apply(gates: Gates, chunk: slice) -> Sequence[Wires]:
        sides = (np.split(wires, starts) for wires in (gates.known(rows[:, chunk]), labels[:, chunk]))
        shapes = [(*bits.shape[:-1], -1, 2) for bits in inputs]
        return circuit(gates, *((a.reshape(s), b.reshape(s)) for a, b, s in zip(*sides, shapes, strict=True)))

    width = -(-batch // max(1, min(rows.size // _CHUNK_BITS, batch // 256)))
    outputs = [
        await run_on_wires(ctx.at(f"from-{start}"), pair, partial(apply, chunk=slice(start, start + width)))
        for start in range(0, batch, width)
    ]
    return [np.concatenate(chunks, axis=-2) for chunks in zip(*outputs, strict=True)]


async def run_on_wires(ctx: Context, pair: Pair, circuit: Circuit, *wires: Blocks) -> Sequence[Blocks]:
    """Go on from the outputs of an earlier circuit. It takes one message, and the garbler waits for nothing."""
    if pair.leads:
        return await garble(ctx, pair.peer, Garbler(pair.sender.offset, pair.send_hash), circuit, *wires)
    return await evaluate(ctx, pair.peer, pair.receive_hash, circuit, *wires)


async def garble(ctx: Context, peer: str, garbler: Garbler, circuit: Circuit, *wires: Blocks) -> Sequence[Blocks]:
    outputs = circuit(garbler, *wires)
    await ctx.send(peer, GarbledCircuit(data=b"".join(table.data for table in garbler.tables)))
    return outputs


async def evaluate(ctx: Context, peer: str, hash_: TweakedHash, circuit: Circuit, *wires: Blocks) -> Sequence[Blocks]:
    tables = await ctx.receive_bytes(peer, GarbledCircuit)
    evaluator = Evaluator(hash_, np.frombuffer(tables, np.uint64, len(tables) // 8))
    try:
        outputs = circuit(evaluator, *wires)
    except EOFError:
        raise ctx.malformed(peer, GarbledCircuit) from None
    if evaluator.unread.size:
        raise ctx.malformed(peer, GarbledCircuit)
    return outputs

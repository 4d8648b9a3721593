"""Secure sums. None opens its total: each leaves it additively shared between two parties."""

from partyd.base.tasks import together
from partyd.crypto.arrays import Words
from partyd.crypto.prg import random_like
from partyd.grid.rings import different_rings
from partyd.protocols.context import Context, building_block
from partyd.protocols.keys import PairKeys, share_of_zero
from partyd.wire.pb.peer_pb2 import MaskedSummand, RingPass


@building_block("secure-sum")
async def ring_sum(ctx: Context, ring: list[str], mine: Words) -> Words | None:
    """Sum along the ring, leaving the total shared between its first and last party.

    Each party sees one uniformly masked value. A party's two neighbours together learn its input,
    and the two ends together learn the total.
    """
    place = ring.index(ctx.me)
    if place == 0:
        mask = random_like(mine)
        await ctx.send_array(ring[1], RingPass, mine + mask)
        return -mask
    running: Words = mine + await ctx.receive_like(ring[place - 1], RingPass, mine)
    if ctx.me == ring[-1]:
        return running
    await ctx.send_array(ring[place + 1], RingPass, running)
    return None


@building_block("secure-sum")
async def split_sum(ctx: Context, ring: list[str], mine: Words, parts: int) -> Words | None:
    """The ring sum, with each input split in random parts that travel different rings between the same two ends.

    To learn a party's input, its neighbours in all of those rings must collude.
    """
    rings = different_rings(ring, parts)
    pieces = [random_like(mine) for _ in rings[1:]]
    pieces.append(mine - sum(pieces))
    shares = await together(ring_sum(ctx.at(f"ring-{n}"), rings[n], piece) for n, piece in enumerate(pieces))
    held = [share for share in shares if share is not None]
    return sum(held[1:], held[0]) if held else None


def neighbours(party: str, ring: list[str], parts: int) -> set[str]:
    """Who must collude to learn this party's input to `split_sum`. Nobody can, for either end."""
    if party not in ring[1:-1]:
        return set()
    return {order[order.index(party) + side] for order in different_rings(ring, parts) for side in (-1, 1)}


@building_block("secure-sum")
async def masked_sum(ctx: Context, keys: PairKeys, ring: list[str], mine: Words) -> Words | None:
    """Share the total between the ring's ends in a single hop, with masks from pairwise keys.

    The last party sees uniformly masked summands, and the others see nothing. The two ends together learn
    the total. To learn a single summand, all of the ring's other parties must collude.
    """
    if ctx.me not in ring:
        return None
    first, *middle, last = ring
    partners = [party for party in ring if party != ctx.me] if ctx.me in middle else middle
    share: Words = mine + share_of_zero(ctx, keys, partners, mine)
    if ctx.me in middle:
        await ctx.send_array(last, MaskedSummand, share)
        return None
    for party in middle if ctx.me != first else []:
        share += await ctx.receive_like(party, MaskedSummand, mine)
    return share

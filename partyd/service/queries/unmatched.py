"""Queries to a model that was trained with --keep-unmatched, for which a party has gaps where it lacks an ID.

The parties of such a model do not know one another's training rows, and what a party withholds would show those. So an
asker hears from a third party only about the records that the class party answers for, and the class party tells others
that it lacks an ID that it withholds. The trio hears nothing of which records are filled.
"""

import numpy as np

from partyd.crypto.arrays import Array
from partyd.crypto.prg import random_like
from partyd.model.model import Model
from partyd.protocols.context import Context
from partyd.service.queries.records import Found
from partyd.table import Domain
from partyd.wire.pb.peer_pb2 import InputShare, OutputShare

# A record's standing at one party.
HELD, FILLED, LACKING, WITHHELD = range(4)


def standing_of(found: Found) -> Array:
    return np.select([found.withheld, found.lacking], [WITHHELD, LACKING], HELD).astype(np.uint8)


def with_gaps(model: Model, found: Found) -> tuple[dict[int, Array], Array]:
    """The codes and the standing at a party other than the class party. Only an ID that it does not list is filled."""
    codes = {n: np.where(found.unlisted, _gap(model.domains[n]), own) for n, own in found.codes.items()}
    return codes, np.where(found.unlisted, np.uint8(FILLED), standing_of(found))


def _gap(domain: Domain) -> int:
    return domain.bins + domain.texts.index("")


async def tell_asker(ctx: Context, givers: list[str], asker: str, own: Array) -> dict[str, Array]:
    """At the asker, each giver's standing. A third party's counts as held wherever the class party does not answer.

    It comes under a pad, which the class party passes on only for the records that it answers for.
    """
    *others, class_party = givers
    third = [party for party in others if party != asker]
    if ctx.me in third:
        pad = random_like(own)
        await ctx.send_array(asker, OutputShare, own ^ pad)
        await ctx.send_array(class_party, InputShare, pad)
    if ctx.me == class_party:
        pads = [await ctx.receive_like(party, InputShare, own) * (own == HELD) for party in third]
        told = np.stack([own if ctx.me == asker else np.minimum(own, LACKING), *pads])
        if ctx.me != asker:
            await ctx.send_array(asker, OutputShare, told)
    elif ctx.me == asker:
        told = await ctx.receive_array(class_party, OutputShare, (1 + len(third), len(own)), np.uint8)
    if ctx.me != asker:
        return {}

    standings = {asker: own, class_party: told[0]}
    for party, pad in zip(third, told[1:], strict=True):
        standings[party] = (await ctx.receive_like(party, OutputShare, own) ^ pad) * (told[0] == HELD)
    for party in givers:
        if (standings[party] > WITHHELD).any():
            raise ctx.malformed(party, OutputShare)
    return {party: standings[party] for party in givers}

"""The two forms of a secret between two parties: additive shares, and bits that one of them knows."""

import numpy as np

from partyd.crypto.arrays import Array, Words
from partyd.engines.secret import Form, Secret
from partyd.protocols.context import Context
from partyd.protocols.pair.bulk.link import Link
from partyd.protocols.pair.bulk.products import Choices, owned_choices, shared_choices

_OWNED = Form("owned", (False, False))  # the bits or zeros, and whether they are this party's


def additive(link: Link, words: Words, scale: int) -> Secret:
    return Secret((words,), Form("additive", (link.leads,)), 8 * words.itemsize, scale)


def share_of(secret: Secret) -> Words:
    if secret.form.name != "additive":
        raise TypeError(f"{secret!r} is not in additive shares")
    return secret.shares[0]


def owned(is_ours: Array, own: Words) -> Secret:
    """Vectors of bits. `own` has those that are ours, in order."""
    bits = np.zeros((len(is_ours), own.shape[1]), np.uint8)
    if is_ours.any():
        bits[is_ours] = own
    return Secret((bits, np.broadcast_to(is_ours[:, None], bits.shape)), _OWNED, 1, 0)


async def choices_of(ctx: Context, link: Link, bits: Secret) -> Choices:
    """From bits by vector and row, in either form."""
    if bits.form == _OWNED:
        return await owned_choices(ctx, link, bits.shares[0], bits.shares[1][:, 0])
    return await shared_choices(ctx, link, share_of(bits).astype(np.uint8) & 1)

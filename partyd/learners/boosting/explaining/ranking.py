"""The greatest few of each record's numbers that are above zero, with a key for each. Nobody learns anything.

Every pair of a heat is compared at once, which takes far fewer rounds than a tournament for each place.
"""

import numpy as np

from partyd.engines.rows import RowEngine
from partyd.engines.secret import Secret
from partyd.protocols.context import Context

PLACES = 4
HEAT = 16


async def keys_of_greatest(ctx: Context, engine: RowEngine, numbers: Secret, keys: Secret, bits: int) -> Secret:
    """By a key's word, place and record. A place that stays empty has zeros, and of equal numbers the first wins.

    `numbers` runs over entries and records, and `keys` over words and entries. No two numbers are 2^bits apart.
    """
    entries = Secret.concatenate([numbers[None], Secret.stack([keys] * numbers.shape[1], axis=2)])
    while (count := entries.shape[1]) > HEAT:
        heats = -(-count // HEAT)
        size = -(-count // heats)
        padded = Secret.concatenate([entries, entries[:, : heats * size - count].constant(0)], axis=1)
        side_by_side = Secret.concatenate([padded[:, heat * size : (heat + 1) * size] for heat in range(heats)], axis=2)
        winners = await _heat(ctx.at(f"of-{count}"), engine, side_by_side, bits)
        by_heat = winners.reshape(len(entries), PLACES, heats, -1)
        entries = Secret.concatenate([by_heat[:, :, heat] for heat in range(heats)], axis=1)
    return (await _heat(ctx.at("final"), engine, entries, bits))[1:]


async def _heat(ctx: Context, engine: RowEngine, entries: Secret, bits: int) -> Secret:
    """The entries run along the second axis, and their numbers come first along the first."""
    numbers, count = entries[0], entries.shape[1]
    earlier, later = np.triu_indices(count, 1)
    differences = Secret.concatenate([numbers - numbers.constant(1), numbers[earlier] - numbers[later]])
    is_lower = await engine.is_negative(ctx.at("compare"), differences, bits)

    # An entry's rank is the number of those that beat it. Not being above zero costs it all the places.
    which, weights = np.diag(np.arange(count)), PLACES * np.eye(count, dtype=int)
    which[earlier, later] = which[later, earlier] = count + np.arange(len(earlier))
    weights[earlier, later], weights[later, earlier] = 1, -1
    ranks = (is_lower[which] * weights[..., None]).sum(axis=1)
    ranks += ranks.constant(np.arange(count)[:, None])

    short = Secret.stack([ranks - ranks.constant(place + 1) for place in range(PLACES)])
    within = await engine.is_negative(ctx.at("places"), short, (count + PLACES).bit_length())
    marks = Secret.concatenate([within[:1], within[1:] - within[:-1]]).reshape(PLACES * count, -1)
    marked = await engine.where(ctx.at("pick"), marks, Secret.concatenate([entries] * PLACES, axis=1))
    return marked.reshape(len(entries), PLACES, count, -1).sum(axis=2)

"""Algorithm 4's merge: each column unites its parties' sets of rows, and one evaluator intersects the columns' unions.

A layer's parties share their keys, so a person gets the same pseudonym in every column. Each question has fresh keys.
A relay learns the padded sizes of its column's sets. The evaluator learns the sizes of all intersections among one
question's merged sets, but neither a member nor its layer. Together with a party of the blinding layer, it could tell
an item's layer, and with a party of each other layer, its row.
"""

from collections.abc import Sequence

import numpy as np

from partyd.crypto.arrays import Array
from partyd.crypto.set_ciphers import SetCipher
from partyd.grid.grid_file import Grid
from partyd.protocols.context import Context, building_block
from partyd.protocols.sets.encrypted_sets import Family, circulate, encrypt, overlap_counts, receive_sets, send_sets

EVALUATING_LAYER = 1  # the last layer blinds


@building_block("set-merge")
async def merged_sizes(
    ctx: Context,
    grid: Grid,
    evaluator: str,
    cipher: SetCipher,
    layer_key: bytes,
    mine: Sequence[Family],
    set_counts: Sequence[Sequence[int]],
) -> list[Array] | None:
    """For each question, the evaluator's table of intersection sizes, with an axis for each column.

    `set_counts` has the number of sets in each family of each column.
    """
    column = grid.seat(ctx.me).column
    ring, counts, blinders = grid.column(column), set_counts[column - 1], grid.layer(grid.layers)
    stream = ctx.stream(layer_key)
    keys, blinding_keys = stream.keys(len(mine), cipher.key_bytes), stream.keys(len(mine), cipher.key_bytes)

    merge, evaluate = ctx.at("merge"), ctx.at("evaluate")
    await send_sets(merge, ring[-1], await circulate(ctx, ring, cipher, keys, mine, [counts] * len(ring)))
    if ctx.me == ring[-1]:
        layers = [await receive_sets(merge, party, cipher, counts) for party in ring]
        merged = [_unite(question) for question in zip(*layers, strict=True)]
        await send_sets(evaluate, evaluator, await encrypt(cipher, blinding_keys, merged))
    if ctx.me != evaluator:
        return None
    columns = [await receive_sets(evaluate, party, cipher, set_counts[n]) for n, party in enumerate(blinders)]
    return [overlap_counts(question) for question in zip(*columns, strict=True)]


def _unite(families: Sequence[Family]) -> Family:
    """Put together the first sets of all families, then their second sets, and so on."""
    order = np.argsort(np.concatenate([family.set_of_each_item() for family in families]), kind="stable")
    items = np.concatenate([family.items for family in families]).take(order, axis=0)
    return Family(np.sum([family.sizes for family in families], axis=0), items)

"""ID3's decisions as circuits on additive shares. They do not care how the counts were made.

Each input is a pair: the two judges' shares. The last axis of the batch runs over nodes.
"""

import numpy as np

from partyd.crypto.arrays import Bits
from partyd.crypto.circuits import (
    add,
    any_set,
    constant,
    first_at_most,
    first_least,
    first_set,
    less,
    minimum,
    select,
    zeros,
)
from partyd.crypto.gates import Gates, Wires

Both = tuple[Wires, Wires]


def most_frequent_class(g: Gates, counts: Wires) -> Wires:
    """Mark the first class with the highest count."""
    return first_least(g, g.not_(counts))


def at_most_one_class(g: Gates, present: Wires) -> Wires:
    return g.not_(any_set(g, present ^ first_set(g, present)))


def fewer_rows_than(g: Gates, rows: Wires, least: int) -> Wires:
    if least >> len(rows):
        ones: Bits = np.ones(rows.shape[1:-1], np.uint8)
        return g.known(ones)
    return less(g, rows, constant(g, least, rows))


def leaf_test(g: Gates, counts: Both, left: Both, parent_class: Both, too_deep: Both, *, min_rows: int) -> list[Wires]:
    """Whether each node is a leaf, without telling why, and a mark on its most frequent class.

    `counts` has each class and then their total. `left` is the number of unused attributes, with the garbler's share
    negated. A node that no row reaches gets its parent's class, and so looks like any other leaf.
    """
    sums = add(g, *counts)
    by_class, rows = sums[:, :-1], sums[:, -1]
    nonzero = any_set(g, sums)
    reasons = [
        at_most_one_class(g, nonzero[:-1]),
        g.not_(any_set(g, left[0] ^ left[1])),
        too_deep[0],
        *([fewer_rows_than(g, rows, min_rows)] if min_rows else []),
    ]
    label = select(g, nonzero[-1], most_frequent_class(g, by_class), parent_class[0] ^ parent_class[1])
    return [any_set(g, np.stack(reasons)), label]


def best_attribute(g: Gates, scores: Both, rows: Both, *, margin_bits: int) -> list[Wires]:
    """Mark the first attribute whose score is within rows·2^margin_bits of the lowest.

    The margin exceeds the error of any difference of scores, so exact ties stay ties.
    """
    score, count = add(g, *scores), add(g, *rows)[:, None]
    margin = np.concatenate([zeros(margin_bits, count), count, zeros(len(score) - len(count) - margin_bits, count)])
    return [first_at_most(g, score, add(g, minimum(g, score), margin))]

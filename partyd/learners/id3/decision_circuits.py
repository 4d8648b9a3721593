"""ID3's decisions as circuits on additive shares. They do not care how the counts were made.

Each input is a pair: the two judges' shares. The last axis of the batch runs over nodes.
"""

import numpy as np

from partyd.crypto.arrays import Bits, Words, to_bits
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


def leaf_test(
    g: Gates, counts: Both, left: Both, parent_class: Both, too_deep: Both, *, min_rows: int, min_leaf_rows: int = 0
) -> list[Wires]:
    """Whether each node is a leaf, without telling why, and a mark on its most frequent class.

    `counts` has each class and then their total. `left` is the number of unused attributes, with the garbler's share
    negated. A node that no row reaches, or fewer than `min_leaf_rows`, gets its parent's class, and so looks like any
    other leaf.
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
    has_own_class = nonzero[-1]
    if min_leaf_rows:
        reasons.append(fewer_rows_than(g, rows, min_leaf_rows))
        has_own_class = g.not_(reasons[-1])
    label = select(g, has_own_class, most_frequent_class(g, by_class), parent_class[0] ^ parent_class[1])
    return [any_set(g, np.stack(reasons)), label]


def best_attribute(g: Gates, scores: Both, rows: Both, *, margin_bits: int) -> list[Wires]:
    """Mark the first attribute whose score is within rows·2^margin_bits of the lowest.

    The margin exceeds the error of any difference of scores, so exact ties stay ties.
    """
    score = add(g, *scores)
    return [_first_near_lowest(g, score, _margin(g, rows, margin_bits, len(score)))]


def best_significant_attribute(
    g: Gates, scores: Both, rows: Both, unsplit: Both, *, thresholds: Words, margin_bits: int
) -> list[Wires]:
    """The same among the attributes whose score is more than their threshold below the node's own, if there are any.

    No threshold counts as less than the margin, so that rounding never makes a gain of zero significant.
    The top bit of a score is clear, and is set here for an attribute that may not split.
    """
    score = add(g, *scores)
    margin = _margin(g, rows, margin_bits, len(score))
    threshold = g.known(to_bits(np.broadcast_to(thresholds[:, None], score.shape[1:-1]), len(score)))
    needed = select(g, less(g, margin, threshold), threshold, margin)
    may_split = less(g, add(g, score, needed), np.broadcast_to(add(g, *unsplit)[:, None], score.shape))
    ranked = np.concatenate([score[:-1], g.not_(may_split)[None]])
    return [g.and_(_first_near_lowest(g, ranked, margin), may_split)]


def _margin(g: Gates, rows: Both, margin_bits: int, width: int) -> Wires:
    count = add(g, *rows)[:, None]
    return np.concatenate([zeros(margin_bits, count), count, zeros(width - len(count) - margin_bits, count)])


def _first_near_lowest(g: Gates, score: Wires, margin: Wires) -> Wires:
    return first_at_most(g, score, add(g, minimum(g, score), margin))

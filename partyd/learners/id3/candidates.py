"""Which attributes a node may still split on. Each result has a row for each node, and a column for each attribute."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from partyd.crypto.arrays import Array
from partyd.learners.id3.tree import OpenNode
from partyd.training.prepared import Prepared


def used_here(prepared: Prepared, nodes: Sequence[OpenNode]) -> Array:
    """1 where the attribute is one of this column's, and is used on the node's path."""
    used = np.zeros((len(nodes), len(prepared.census.sizes)), np.uint8)
    own = used[:, prepared.census.attributes_of(prepared.seat.column)]
    for place, node in enumerate(nodes):
        for attribute, _ in node.tests:
            own[place, attribute] = 1
    return used


def candidates(prepared: Prepared, nodes: Sequence[OpenNode]) -> Array:
    """True where the attribute could be unused, for all that the public shape tells. Every party finds the same."""
    if prepared.grid.columns == 1 and not prepared.grid.helpers:
        unused: Array = used_here(prepared, nodes) == 0
        return unused
    census = prepared.census
    shapes = list(zip(census.owners.tolist(), census.sizes.tolist(), strict=True))
    stock = Counter(shapes)
    return np.array([[node.splits.count(shape) < stock[shape] for shape in shapes] for node in nodes], bool)

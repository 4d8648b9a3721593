"""The counts under `sealed` between two parties side by side, as additive shares at the two, who are also the judges.

A row reaches a node if it passes both parties' tests. One OT for each row and node gives shares of W: for each node and
class, the rows that reach it. W is then added up by the values of each party's attributes.
The messages' sizes depend on public sizes only, and their contents are uniform to each receiver.
"""

from collections.abc import Sequence

import numpy as np

from partyd.crypto.arrays import Words
from partyd.crypto.ring_product import word_type
from partyd.crypto.seed_pads import ROW_MULTIPLE, SEED_BYTES
from partyd.learners.id3.judges import Judges
from partyd.learners.id3.tree import OpenNode, passing_bits
from partyd.protocols.context import Context, building_block
from partyd.protocols.pair.histograms import SeededTable, add_up, draw_seeds
from partyd.protocols.pair.ot import Pair, choose_labels, choose_product, offer_labels, offer_product
from partyd.training.prepared import Prepared

_MOST_ROWS = 2048  # in a block: more only take an attribute's seeds out of the cache
_MOST_BYTES = 2 << 20  # in one array
_ARRAYS = 32  # of that size, in the memory budget
_OT_BYTES = 16  # in one array, for each word of W
_PADS_A_BYTE = 32  # bytes of pads that count as one of an array, so that no step takes long


class PairCounts:
    def __init__(self, judges: Judges) -> None:
        assert judges.pair  # two parties are both judges
        self._prepared, self._pair = judges.prepared, judges.pair
        census, table = self._prepared.census, self._prepared.table
        self._has_classes = table.labels is not None
        own, peers = census.column_sizes[::-1] if self._has_classes else census.column_sizes
        key, store = self._prepared.pair_keys[self._pair.peer], self._prepared.local.spool()
        self._table = SeededTable(self._pair, key, table.codes, own, peers, store)

        budget = min(_MOST_BYTES, census.memory // _ARRAYS)
        words = max(len(own), len(peers), int(census.starts[-1]) // _PADS_A_BYTE)
        word_bytes = np.dtype(word_type(census.count_bits)).itemsize
        node_bytes = census.classes * max(_OT_BYTES, words * word_bytes)  # for each row
        rows = min(_MOST_ROWS, census.rows, budget // max(node_bytes, SEED_BYTES * max([1, *own, *peers])))
        rows = max(1, -(-rows // ROW_MULTIPLE)) * ROW_MULTIPLE
        self._blocks = [range(start, min(start + rows, census.rows)) for start in range(0, census.rows, rows)]
        self._nodes_at_once = max(1, budget // (rows * node_bytes))

    async def start(self, ctx: Context) -> None:
        for block in self._blocks:
            await draw_seeds(ctx.at(f"rows-{block.start}"), self._table, block)

    async def count(self, ctx: Context, nodes: Sequence[OpenNode]) -> Words:
        """Shares of the counts by node, value and class."""
        census = self._prepared.census
        counts = np.zeros((len(nodes), census.classes, census.starts[-1]), np.uint32)
        for first in range(0, len(nodes), self._nodes_at_once):
            some = slice(first, first + self._nodes_at_once)
            for block in self._blocks:
                step = ctx.at(f"nodes-{first}-rows-{block.start}")
                reach = await _reach(step.at("reach"), self._pair, self._prepared, nodes[some], block)
                own, peers = await add_up(step.at("sums"), self._table, block, reach)
                sums = np.hstack([peers, own] if self._has_classes else [own, peers])
                counts[some] += sums.reshape(counts[some].shape)
        return np.ascontiguousarray(counts.swapaxes(1, 2))


@building_block("oblivious-transfer")
async def _reach(ctx: Context, pair: Pair, prepared: Prepared, nodes: Sequence[OpenNode], block: range) -> Words:
    """Shares of W on one block, with a row for each node and class. The class party offers, and the other chooses."""
    word = word_type(prepared.census.count_bits)
    bits = np.unpackbits(passing_bits(prepared.table, nodes, block), axis=-1, count=len(block))
    if prepared.table.labels is None:
        labels = await choose_labels(ctx, pair, bits[:, 0])
        shares = await choose_product(ctx, pair, labels, bits[:, 0], np.empty(prepared.census.classes, word))
    else:
        labels = await offer_labels(ctx, pair, (len(nodes), len(block)))
        shares = await offer_product(ctx, pair, labels, bits.swapaxes(1, 2).astype(word, order="C"))
    return shares.swapaxes(1, 2).reshape(-1, len(block))

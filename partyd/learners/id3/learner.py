"""ID3 as a learner: a round decides a batch of open nodes."""

from typing import Any

import msgspec

from partyd.base.errors import OpenError
from partyd.crypto.ring_product import word_type
from partyd.learners.id3.counting.choice import choose_counting
from partyd.learners.id3.decide import decide
from partyd.learners.id3.judges import Judges
from partyd.learners.id3.model import Node, View
from partyd.learners.id3.tree import GrowingTree
from partyd.protocols.context import Context
from partyd.protocols.pair.ot import Pair
from partyd.training.learner import Learner, RoundResult
from partyd.training.memory import check_fits
from partyd.training.prepared import Prepared
from partyd.training.preparing.bounds import check_other_columns
from partyd.training.roles import trios_of
from partyd.wire.pb.session_pb2 import Outcome

MAX_BATCH = 1024

_NODE_BYTES = 512  # about what a party holds for a node, with its stored form
_WORDS_IN_TRANSIT = 12 * 64  # for each value, while a table is shared: a dozen messages of the fewest rows
_LEAST_MEMORY = 16 << 20


class DecidedNodes(msgspec.Struct):
    ids: list[int]
    nodes: list[Node]


class Id3(Learner[DecidedNodes]):
    checkpoint_type = DecidedNodes

    def __init__(self, prepared: Prepared, judges: Pair | None) -> None:
        super().__init__(prepared, judges)
        if prepared.census.rows < prepared.terms.min_leaf_rows:  # the root has no parent whose class it could take
            raise OpenError(
                f"The pooled table has fewer rows than --min-leaf-rows {prepared.terms.min_leaf_rows}, so even the "
                "root's class would come from too few. Train on more rows, or with a lower one."
            )
        check_other_columns(prepared, list(map(sum, prepared.census.column_sizes)), "values")
        self._check_size()
        self._counting = choose_counting(Judges(prepared, judges))
        self._tree = GrowingTree()

    @property
    def _count_bytes(self) -> int:
        """For one node."""
        census = self.prepared.census
        return int(census.starts[-1]) * (64 * census.classes + 128)

    def _check_size(self) -> None:
        census, size = self.prepared.census, self._count_bytes
        if trios_of(self.prepared.grid, self.prepared.terms):
            size += int(census.starts[-1]) * _WORDS_IN_TRANSIT * word_type(census.count_bits)().itemsize
        mend = "Lower --bins, list attributes of many values under `data.ignore`"
        check_fits(size, census.memory, "One node's counts by value and class", mend)

    async def start(self, ctx: Context, done: list[DecidedNodes]) -> None:
        for decided in done:
            self._settle(decided)
        await self._counting.start(ctx)

    @property
    def batch_limit(self) -> int:
        """The most nodes whose counts and circuits fit in half of the smallest memory budget.

        The coordinator hears it, so it is rounded down to a power of two.
        """
        census = self.prepared.census
        attribute_bytes = 16384 if self.prepared.terms.HasField("significance") else 8192
        circuit_bytes = attribute_bytes * len(census.sizes) + 4096 * census.classes
        fitting = max(1, min(MAX_BATCH, census.memory // 2 // (self._count_bytes + circuit_bytes)))
        return 1 << (fitting.bit_length() - 1)

    async def round(self, ctx: Context, steps: list[int]) -> RoundResult[DecidedNodes]:
        if self._tree.next_id() * _NODE_BYTES > max(self.prepared.census.memory, _LEAST_MEMORY):
            raise OpenError(
                "The tree has more nodes than the smallest `memory_mb` of the grid holds. Cancel the session and train "
                "with --prune, --max-depth or --min-rows, or have that budget raised and run `train` again."
            )
        nodes = await decide(ctx, self._counting, self._tree.batch(steps), self._tree.next_id())
        decided = DecidedNodes(steps, nodes)
        self._settle(decided)
        return RoundResult(decided, [Outcome(owner=node.owner, branches=len(node.children)) for node in nodes])

    def _settle(self, decided: DecidedNodes) -> None:
        for number, node in zip(decided.ids, decided.nodes, strict=True):
            self._tree.settle(number, node)

    def finish(self, heading: dict[str, Any]) -> View:
        return View(**heading, nodes=self._tree.finished_nodes())

"""One party's part in one attempt at a session, from preparing to the finished view."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Self

import numpy as np

from partyd.base.tasks import both
from partyd.grid.grid_file import Grid
from partyd.model.view import Node, View
from partyd.protocols.context import Context
from partyd.protocols.keys import share_of_zero
from partyd.protocols.pair.ot import connect
from partyd.table import Table
from partyd.training import disclosure
from partyd.training.id3.counting.counting import Method
from partyd.training.id3.counting.horizontal import Horizontal
from partyd.training.id3.counting.horizontal_merge import HorizontalMerge
from partyd.training.id3.counting.sealed import Sealed
from partyd.training.id3.counting.vertical_merge import VerticalMerge
from partyd.training.id3.decide import decide
from partyd.training.id3.judges import Judges
from partyd.training.id3.tree import GrowingTree
from partyd.training.prepared import Host
from partyd.training.preparing.prepare import prepare
from partyd.wire.pb.session_pb2 import Terms
from partyd.wire.terms import options_of

MAX_BATCH = 1024

_METHODS: dict[str, type[Method]] = {
    "horizontal": Horizontal,
    "horizontal-merge": HorizontalMerge,
    "vertical-merge": VerticalMerge,
    "sealed": Sealed,
}


@dataclass(repr=False)
class Training:
    ctx: Context
    method: Method
    tree: GrowingTree

    @classmethod
    async def start(
        cls, ctx: Context, grid: Grid, terms: Terms, table: Table, host: Host, *, fold_case: bool, tree: GrowingTree
    ) -> Self:
        pair, setting = await both(
            connect(ctx.at("judges"), grid.judge_pair), prepare(ctx.at("prepare"), grid, terms, table, host, fold_case)
        )
        # With one column, counts are local and `sealed` needs no trio: it is `horizontal`.
        method = _METHODS["horizontal" if grid.columns == 1 else terms.protocol](Judges(setting, pair))
        await method.start(ctx.at("tables"))
        return cls(ctx, method, tree)

    @property
    def batch_limit(self) -> int:
        """The most nodes whose counts and circuits fit in half of the smallest memory budget."""
        census = self.method.setting.census
        node_bytes = int(census.starts[-1]) * (64 * census.classes + 128) + 4096 * (len(census.sizes) + census.classes)
        return max(1, min(MAX_BATCH, census.memory // 2 // node_bytes))

    async def round(self, number: int, ids: list[int]) -> list[Node]:
        nodes = await decide(self.ctx.at(f"round-{number}"), self.method, self.tree.batch(ids), self.tree.next_id())
        for node_id, node in zip(ids, nodes, strict=True):
            self.tree.settle(node_id, node)
        return nodes

    def masked_costs(self, occasion: str) -> list[int]:
        """This attempt's costs so far. A single party's would hint at its set sizes, so only the sum can be read."""
        keys, costs = self.method.setting.pair_keys, np.array(self.ctx.meter.words, np.uint64)
        masked: list[int] = (costs + share_of_zero(self.ctx.at(f"costs-{occasion}"), keys, keys, costs)).tolist()
        return masked

    def view(self) -> View:
        setting = self.method.setting
        grid, seat, terms = setting.grid, setting.seat, setting.terms
        return View(
            model=terms.name,
            id=terms.id,
            trained=datetime.now(UTC).isoformat(timespec="seconds"),
            options=options_of(terms),
            party=seat.name,
            column=seat.column,
            layer=seat.layer,
            grid=[grid.layer(layer) for layer in range(1, grid.layers + 1)],
            roles=disclosure.roles(grid, terms),
            disclosures=disclosure.disclosures(grid, terms),
            coalitions=disclosure.coalitions(grid, terms, seat.name),
            domains=setting.table.domains,
            nodes=self.tree.finished_nodes(),
        )

"""Gradient boosting as a learner: a round grows one symmetric tree."""

from typing import Any

from partyd.base.errors import OpenError
from partyd.engines.choice import for_training
from partyd.engines.shelf import Shelf
from partyd.learners.boosting.growing import Grower
from partyd.learners.boosting.layer import OwnTable, Place
from partyd.learners.boosting.loss import loss_of
from partyd.learners.boosting.model import BoostedView, Tree, candidate_tests
from partyd.learners.boosting.sizes import MAX_ROWS, Sizes
from partyd.learners.boosting.start import ClassColumn, Start
from partyd.protocols.context import Context
from partyd.training.learner import Learner, RoundResult
from partyd.training.prepared import Needs
from partyd.wire.pb.session_pb2 import Outcome, Terms


class Boosting(Learner[Tree]):
    checkpoint_type = Tree

    @staticmethod
    def needs(terms: Terms) -> Needs:
        return Needs(
            most_rows=MAX_ROWS,
            bins_any_numbers=True,
            refines_edges=True,
            label_is_number=loss_of(terms.task).label_is_number,
        )

    async def start(self, ctx: Context, done: list[Tree]) -> None:
        prepared, grid, census = self.prepared, self.prepared.grid, self.prepared.census
        tests = candidate_tests(prepared.table.domains)
        self._sizes = sizes = await self._agree_on_sizes(ctx.at("tests"), len(tests))
        seating = await for_training(
            ctx,
            grid,
            prepared.pair_keys,
            sizes.ranges,
            judges=prepared.judges,
            link=self.pair,
            sum_parts=prepared.terms.sum_parts,
        )
        self._own = OwnTable(prepared.table.domains, prepared.table.codes, tests, await self._find_start(ctx))
        places = [Place(n, grid.layer(n), rows, census.memory) for n, rows in enumerate(census.layer_rows, 1)]
        shelf = Shelf(prepared.local.memory // 2, prepared.local.spool)
        self._grower = await Grower.start(ctx.at("share"), sizes, seating, places, self._own, shelf)
        self._trees = list(done)
        self._trees_added = 0  # to the margins

    async def _agree_on_sizes(self, ctx: Context, own_tests: int) -> Sizes:
        grid, census = self.prepared.grid, self.prepared.census
        if ctx.me in grid.layer(1):
            await ctx.announce(grid.members, [own_tests])
        column_tests = [(await ctx.hear(party, 1))[0] for party in grid.layer(1)]
        sizes = Sizes(self.prepared.terms, census.rows, census.classes, column_tests)
        sizes.check(census.memory)
        return sizes

    async def _find_start(self, ctx: Context) -> Start | None:
        prepared, census = self.prepared, self.prepared.census
        if prepared.table.labels is None:
            return None
        column = ClassColumn(prepared.tally, prepared.pair_keys, prepared.table.labels, census.rows, census.classes)
        return await self._sizes.loss.start(ctx.at("base"), column)

    @property
    def batch_limit(self) -> int:
        return self.prepared.terms.max_depth

    async def round(self, ctx: Context, steps: list[int]) -> RoundResult[Tree]:
        terms = self.prepared.terms
        first = len(self._trees) * terms.max_depth
        if len(self._trees) >= terms.trees or steps != list(range(first, first + terms.max_depth)):
            raise OpenError("The coordinator named levels that are not next. Cancel the session and train again.")
        for number in range(self._trees_added, len(self._trees)):
            await self._grower.add_tree(ctx.at(f"add-tree-{number + 1}"), self._trees[number])
        self._trees_added = len(self._trees)
        self._trees.append(tree := await self._grower.grow(ctx))
        return RoundResult(tree, [Outcome(owner=level.owner, branches=2) for level in tree.levels])

    def finish(self, heading: dict[str, Any]) -> BoostedView:
        grid, start = self.prepared.grid, self._own.start
        if len(self._trees) != self.prepared.terms.trees:
            raise OpenError("The coordinator ended the session with trees still to grow. Cancel it and train again.")
        return BoostedView(
            **heading,
            trios=[grid.trio(layer) for layer in range(1, grid.layers + 1)] if grid.columns > 1 else [],
            margins=self._sizes.margins,
            classes=self.prepared.table.classes,
            base=(start.base * start.scale).tolist() if start else [],
            scale=start.scale if start else None,
            tests=self._own.tests,
            trees=self._trees,
        )

"""Gradient boosting as a learner: a round grows one symmetric tree."""

from typing import Any

from partyd.base.errors import OpenError
from partyd.learners.boosting.judges import Judges, with_siblings
from partyd.learners.boosting.model import BoostedView, Tree, candidate_tests
from partyd.learners.boosting.rows.own_rows import NoRows, OwnRows
from partyd.learners.boosting.rows.rows import Rows
from partyd.learners.boosting.rows.shared_rows import SharedRows
from partyd.learners.boosting.sizes import MAX_ROWS, Sizes
from partyd.learners.boosting.start import find_start
from partyd.protocols.context import Context
from partyd.protocols.keys import share_of_zero
from partyd.protocols.pair.ot import connect
from partyd.training.learner import Learner, RoundResult
from partyd.training.prepared import Needs
from partyd.wire.pb.session_pb2 import Outcome, Terms


class Boosting(Learner[Tree]):
    checkpoint_type = Tree

    @staticmethod
    def needs(terms: Terms) -> Needs:
        return Needs(most_rows=MAX_ROWS, bins_any_numbers=True, label_is_number=terms.task == "regress")

    async def start(self, ctx: Context, done: list[Tree]) -> None:
        prepared, grid, census = self.prepared, self.prepared.grid, self.prepared.census
        self._tests = candidate_tests(prepared.table.domains)
        counting = ctx.at("tests")
        if ctx.me in grid.layer(1):
            await counting.announce(grid.members, [len(self._tests)])
        column_tests = [(await counting.hear(party, 1))[0] for party in grid.layer(1)]
        self._sizes = Sizes(prepared.terms, census.rows, census.classes, column_tests)
        self._sizes.check(census.memory)

        first, second = grid.judge_pair
        swapped = await connect(ctx.at("swapped-judges"), (second, first))
        self._judges = Judges(prepared, self._sizes, self.pair, swapped)
        self._start = await find_start(ctx.at("base"), prepared)
        unshared: type[Rows] = NoRows if ctx.me in grid.helper_names else OwnRows
        self._rows = (unshared if grid.columns == 1 else SharedRows)(prepared, self._sizes, self._tests)
        await self._rows.start(ctx.at("share"), self._start)
        self._trees = list(done)
        self._trees_added = 0  # to the margins

    @property
    def batch_limit(self) -> int:
        return self.prepared.terms.max_depth

    async def round(self, ctx: Context, steps: list[int]) -> RoundResult[Tree]:
        terms = self.prepared.terms
        first = len(self._trees) * terms.max_depth
        if len(self._trees) >= terms.trees or steps != list(range(first, first + terms.max_depth)):
            raise OpenError("The coordinator named levels that are not next. Cancel the session and train again.")
        for number in range(self._trees_added, len(self._trees)):
            await self._rows.add_tree(ctx.at(f"add-tree-{number + 1}"), self._trees[number])
        self._trees_added = len(self._trees)
        self._trees.append(tree := await self._grow(ctx))
        return RoundResult(tree, [Outcome(owner=level.owner, branches=2) for level in tree.levels])

    async def _grow(self, ctx: Context) -> Tree:
        """Only `best_test` opens anything, and with one column `hand_out`."""
        sums = await self._rows.root_sums(ctx.at("gradients"))
        choices = [await self._judges.best_test(ctx.at("level-1"), sums)]
        for depth in range(1, self.prepared.terms.max_depth):
            passing = await self._rows.descend(ctx.at(f"descend-{depth}"), depth - 1, choices[-1].level)
            sums = with_siblings(sums, passing)
            choices.append(await self._judges.best_test(ctx.at(f"level-{depth + 1}"), sums))
        leaves = await self._judges.leaves(ctx.at("leaves"), sums, choices[-1])

        keys = self.prepared.pair_keys
        part = leaves + share_of_zero(ctx.at("export-mask"), keys, partners=keys, like=leaves)
        tree = Tree(levels=[choice.level for choice in choices], part=part.tobytes())
        await self._rows.hand_out(ctx.at("hand-out"), tree, leaves)
        return tree

    def finish(self, heading: dict[str, Any]) -> BoostedView:
        grid, start = self.prepared.grid, self._start
        if len(self._trees) != self.prepared.terms.trees:
            raise OpenError("The coordinator ended the session with trees still to grow. Cancel it and train again.")
        return BoostedView(
            **heading,
            trios=[grid.trio(layer) for layer in range(1, grid.layers + 1)] if grid.columns > 1 else [],
            margins=self._sizes.margins,
            classes=self.prepared.table.classes,
            base=(start.base * start.scale).tolist() if start else [],
            scale=start.scale if start else None,
            tests=self._tests,
            trees=self._trees,
        )

"""Gradient boosting as a learner: a round grows one symmetric tree."""

from typing import Any

from msgspec.structs import asdict, replace

from partyd.base.errors import OpenError
from partyd.engines.choice import for_training
from partyd.engines.shelf import Shelf
from partyd.learners.boosting.building.constraints import require_a_constraint
from partyd.learners.boosting.building.validation import HeldOut
from partyd.learners.boosting.building.weights import as_words, weight_ceiling
from partyd.learners.boosting.explaining.importance import open_importance
from partyd.learners.boosting.growing import Grower
from partyd.learners.boosting.loss import loss_of
from partyd.learners.boosting.loss.start import ClassColumn
from partyd.learners.boosting.margins import OwnTable, Place
from partyd.learners.boosting.model import BoostedView, Importance, Tree, Validation, candidate_tests
from partyd.learners.boosting.sizes import MAX_ROWS, Sizes
from partyd.protocols.context import Context
from partyd.training.learner import Learner, RoundResult
from partyd.training.prepared import Needs, Prepared
from partyd.training.preparing.bounds import check_other_columns
from partyd.wire.pb.session_pb2 import Outcome, Terms


class Grown(Tree, kw_only=True, omit_defaults=True):
    """A round's checkpoint."""

    loss: float | None = None  # under validation, at the class column: in units of the scale
    kept: int | None = None  # under validation, in the last round: how many trees the model keeps
    validation: Validation | None = None  # then, at the class column
    importance: Importance | None = None  # under --explain, in the last round

    def for_model(self) -> Tree:
        explaining = self.explaining and replace(self.explaining, gains=b"")
        return Tree(levels=self.levels, shares=self.shares, leaves=self.leaves, part=self.part, explaining=explaining)


class Boosting(Learner[Grown]):
    checkpoint_type = Grown

    @staticmethod
    def needs(terms: Terms) -> Needs:
        return Needs(
            most_rows=MAX_ROWS,
            bins_any_numbers=True,
            refines_edges=True,
            label_is_number=loss_of(terms.task).label_is_number,
        )

    async def start(self, ctx: Context, done: list[Grown]) -> None:
        prepared, grid, table = self.prepared, self.prepared.grid, self.prepared.table
        self._places = _places_of(prepared)
        weights = None if table.weights is None else as_words(table.weights)
        self._own = own = OwnTable(
            table.domains, table.codes, candidate_tests(table.domains), None, weights, table.coins, table.directions
        )
        self._sizes = sizes = await self._agree_on_sizes(ctx)
        seating = await for_training(
            ctx,
            grid,
            prepared.pair_keys,
            sizes.ranges,
            judges=prepared.judges,
            link=self.pair,
            sum_parts=prepared.terms.sum_parts,
        )
        if prepared.terms.monotone and not prepared.terms.without_column:  # which may leave the constraints out
            await require_a_constraint(ctx.at("constraints"), seating, self._places[0], own, grid.members)
        if table.labels is not None:
            column = ClassColumn(
                prepared.tally, prepared.pair_keys, table.labels, sizes.rows, sizes.classes, table.held_out, weights
            )
            own.start = await sizes.loss.start(ctx.at("base"), column)
        shelf = Shelf(prepared.local.memory // 2, prepared.local.spool)
        self._grower = await Grower.start(ctx.at("share"), sizes, seating, self._places, own, shelf)
        self._held_out = None
        if rows := sum(prepared.census.layer_held_out):
            self._held_out = await HeldOut.start(
                ctx.at("held-out"), sizes, seating, self._grower.layers, rows, grid, prepared.local.margin_step
            )
        self._trees = list(done)
        self._trees_added = 0  # to the margins

    async def _agree_on_sizes(self, ctx: Context) -> Sizes:
        prepared, grid, census, own = self.prepared, self.prepared.grid, self.prepared.census, self._own
        counting, weight = ctx.at("tests"), 0
        if ctx.me in grid.layer(1):
            await counting.announce(grid.members, [len(own.tests)])
        column_tests = [(await counting.hear(party, 1))[0] for party in grid.layer(1)]
        check_other_columns(prepared, column_tests, "tests")
        if prepared.terms.weighted:
            trained = None if own.weights is None else own.weights[: prepared.table.rows - prepared.table.held_out]
            weight = await weight_ceiling(ctx.at("weight"), prepared, trained)
        sizes = Sizes(prepared.terms, sum(place.rows for place in self._places), census.classes, column_tests, weight)
        sizes.check(census.memory)
        return sizes

    @property
    def batch_limit(self) -> int:
        return self.prepared.terms.max_depth

    @property
    def _is_done(self) -> bool:
        return len(self._trees) == self.prepared.terms.trees or bool(self._trees and self._trees[-1].kept)

    async def round(self, ctx: Context, steps: list[int]) -> RoundResult[Grown]:
        terms, trees = self.prepared.terms, self._trees
        first = len(trees) * terms.max_depth
        if self._is_done or steps != list(range(first, first + terms.max_depth)):
            raise OpenError("The coordinator named levels that are not next. Cancel the session and train again.")
        for number in range(self._trees_added, len(trees)):
            await self._grower.add_tree(ctx.at(f"add-tree-{number + 1}"), trees[number])
        self._trees_added = len(trees)
        trees.append(grown := Grown(**asdict(await self._grower.grow(ctx, len(trees) + 1))))
        if self._held_out:
            await self._validate(ctx.at("validation"), self._held_out)
        if terms.explain and self._is_done:
            grown.importance = await self._importance(ctx.at("importance"), list(trees[: grown.kept]))
        kept = grown.kept if grown.kept and terms.HasField("early_stopping") else 0
        return RoundResult(grown, [Outcome(owner=level.owner, branches=2) for level in grown.levels], kept)

    async def _importance(self, ctx: Context, kept: list[Tree]) -> Importance:
        attributes = [len(sizes) for sizes in self.prepared.census.column_sizes]
        return await open_importance(ctx, self._grower.seating, self.prepared.grid, attributes, self._own.tests, kept)

    async def _validate(self, ctx: Context, held_out: HeldOut) -> None:
        """Add to the newest checkpoint what the held-out rows tell."""
        trees, newest, start = self._trees, self._trees[-1], self._own.start
        await held_out.move_to(ctx.at("add"), trees, len(trees))
        newest.loss = await held_out.open_loss(ctx.at("loss"))
        losses = [tree.loss for tree in trees if tree.loss is not None]
        newest.kept = await held_out.trees_to_keep(ctx.at("stop"), len(trees), losses)
        if newest.kept:
            await held_out.move_to(ctx.at("back"), trees, newest.kept)
            if (tallies := await held_out.open_tallies(ctx.at("tallies"))) is not None and start:
                newest.validation = self._sizes.loss.validation(start, held_out.rows, losses, tallies)

    def finish(self, heading: dict[str, Any]) -> BoostedView:
        grid, terms, start = self.prepared.grid, self.prepared.terms, self._own.start
        if not self._is_done:
            raise OpenError("The coordinator ended the session with trees still to grow. Cancel it and train again.")
        kept = self._trees[: self._trees[-1].kept]
        return BoostedView(
            **heading,
            trios=[grid.holders(layer) for layer in range(1, grid.layers + 1)] if grid.columns > 1 else [],
            margins=self._sizes.margins,
            classes=self.prepared.table.classes,
            base=(start.base * start.scale).tolist() if start else [],
            scale=start.scale if start else None,
            tests=self._own.tests,
            trees=[one.for_model() for one in kept],
            layer_rows=self.prepared.census.layer_rows,
            layer_held_out=self.prepared.census.layer_held_out,
            trees_grown=len(self._trees) if terms.HasField("early_stopping") else None,
            directions=self.prepared.table.directions if terms.monotone else [],
            validation=self._trees[-1].validation,
            importance=self._trees[-1].importance,
        )


def _places_of(prepared: Prepared) -> list[Place]:
    census = prepared.census
    held_out = census.layer_held_out or [0] * prepared.grid.layers
    return [
        Place(layer, prepared.grid.layer(layer), rows - held, census.memory, held)
        for layer, (rows, held) in enumerate(zip(census.layer_rows, held_out, strict=True), 1)
    ]

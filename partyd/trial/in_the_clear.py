"""Boosting on one table, by the clear engine. The demo uses it for a column or a layer on its own."""

import asyncio
import io
import math
from dataclasses import dataclass

import numpy as np

from partyd.crypto.arrays import Array
from partyd.engines.clear.seating import ALONE, ClearSeating, context_alone
from partyd.engines.clear.work import Work
from partyd.engines.shelf import Shelf
from partyd.learners.boosting.building.weights import as_words
from partyd.learners.boosting.growing import Grower
from partyd.learners.boosting.loss.start import ClassColumn
from partyd.learners.boosting.margins import OwnTable, Place
from partyd.learners.boosting.model import Tree, candidate_tests, leaf_values
from partyd.learners.boosting.sizes import Sizes
from partyd.protocols.sums.tally import Tally
from partyd.table import Domain
from partyd.wire.pb.session_pb2 import Terms

_MEMORY = 1 << 40


@dataclass(repr=False)
class ClearModel:
    sizes: Sizes
    own: OwnTable
    trees: list[Tree]
    work: Work

    def scores(self, codes: list[Array], count: int) -> Array:
        """For each of these records, a row of probabilities, or its number."""
        assert self.own.start
        records = OwnTable(self.own.domains, codes, self.own.tests, None)
        margins = np.tile(self.own.start.base, (count, 1))
        for tree in self.trees:
            reached = np.zeros(count, np.intp)
            for level in tree.levels:
                reached = 2 * reached + records.outcomes(level.test or 0, range(count))
            margins += leaf_values(np.frombuffer(tree.leaves, "<u8"), 1).reshape(-1, self.sizes.margins)[reached]
        return self.sizes.loss.link(margins * self.own.start.scale)


def boost(
    terms: Terms,
    domains: list[Domain],
    codes: list[Array],
    labels: Array,
    classes: int,
    *,
    weights: Array | None = None,
    directions: list[int] | None = None,
) -> ClearModel:
    """`labels` are positions among the classes, or numbers if there are none. It trains on every row, for all trees."""
    own_terms = Terms()
    own_terms.CopyFrom(terms)
    own_terms.ClearField("seed")  # the clear engine repeats itself anyway
    own_terms.ClearField("explain")
    own_terms.weighted, own_terms.monotone = weights is not None, any(directions or ())
    words = None if weights is None else as_words(weights)
    own = OwnTable(domains, codes, candidate_tests(domains), None, words, None, directions)
    weight = 0 if weights is None else math.ceil(weights.sum()) + 1
    return asyncio.run(_boost(Sizes(own_terms, len(labels), classes, [len(own.tests)], weight), own, labels))


async def _boost(sizes: Sizes, own: OwnTable, labels: Array) -> ClearModel:
    ctx, seating, trees = context_alone(), ClearSeating.of(sizes.ranges), []
    column = ClassColumn(Tally([ALONE], 1, None), {}, labels, len(labels), sizes.classes, weights=own.weights)
    own.start = await sizes.loss.start(ctx.at("base"), column)
    places = [Place(1, [ALONE], len(labels), _MEMORY)]
    grower = await Grower.start(ctx.at("start"), sizes, seating, places, own, Shelf(_MEMORY, io.BytesIO))
    for number in range(sizes.terms.trees if own.tests else 0):
        trees.append(await grower.grow(ctx.at(f"tree-{number}"), number + 1))
        await grower.add_tree(ctx.at(f"add-{number}"), trees[-1])
    return ClearModel(sizes, own, trees, seating.work)

"""Boosting on one table, by the clear engine. The demo uses it for a column or a layer on its own."""

import asyncio
import io
from dataclasses import dataclass

import numpy as np

from partyd.crypto.arrays import Array
from partyd.engines.clear.seating import ALONE, ClearSeating, context_alone
from partyd.engines.clear.work import Work
from partyd.engines.shelf import Shelf
from partyd.learners.boosting.growing import Grower
from partyd.learners.boosting.layer import OwnTable, Place
from partyd.learners.boosting.model import Tree, candidate_tests, leaf_values
from partyd.learners.boosting.sizes import Sizes
from partyd.learners.boosting.start import ClassColumn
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


def boost(terms: Terms, domains: list[Domain], codes: list[Array], labels: Array, classes: int) -> ClearModel:
    """`labels` are positions among the classes, or numbers if there are none."""
    return asyncio.run(_boost(terms, domains, codes, labels, classes))


async def _boost(terms: Terms, domains: list[Domain], codes: list[Array], labels: Array, classes: int) -> ClearModel:
    ctx, tests = context_alone(), candidate_tests(domains)
    sizes = Sizes(terms, len(labels), classes, [len(tests)])
    start = await sizes.loss.start(
        ctx.at("base"), ClassColumn(Tally([ALONE], 1, None), {}, labels, len(labels), classes)
    )
    own, seating, trees = OwnTable(domains, codes, tests, start), ClearSeating.of(sizes.ranges), []
    places = [Place(1, [ALONE], len(labels), _MEMORY)]
    grower = await Grower.start(ctx.at("start"), sizes, seating, places, own, Shelf(_MEMORY, io.BytesIO))
    for number in range(terms.trees if tests else 0):
        trees.append(await grower.grow(ctx.at(f"tree-{number}")))
        await grower.add_tree(ctx.at(f"add-{number}"), trees[-1])
    return ClearModel(sizes, own, trees, seating.work)

"""A boosted model in parts, and whole."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from msgspec.structs import replace

from partyd.base.errors import GridError
from partyd.crypto.arrays import Array, Words
from partyd.learners.boosting.model import BoostedView, Level, Test, leaf_values
from partyd.model.export.content import Content, OpenModel, pool_domains, require
from partyd.table.limits import LEAST_EPSILON, MOST_EPSILON

_LARGEST_LEAF = 2**32  # in words: far above any leaf, and far below nearly every sum of masks that do not cancel
_LARGEST_ROWS = 2**41  # the same


@dataclass(repr=False)
class OpenBoosted(OpenModel):
    learner: ClassVar[str] = BoostedView.learner

    task: str
    classes: list[str]
    base: list[float]
    tests: list[Test]
    chosen: Array  # by tree and level: a position in `tests`
    leaves: Array  # by tree, leaf and margin
    label_epsilon: float | None = None
    row_shares: Array | None = None  # under --explain, by tree and leaf

    def to_json(self) -> dict[str, Any]:
        pairs = zip(self.chosen.tolist(), self.leaves.tolist(), strict=True)
        trees = [{"tests": tests, "leaves": leaves} for tests, leaves in pairs]
        if self.row_shares is not None:
            trees = [tree | {"row_shares": row} for tree, row in zip(trees, self.row_shares.tolist(), strict=True)]
        return {
            **super().to_json(),
            "task": self.task,
            **({"classes": self.classes} if self.classes else {}),
            **({"label_epsilon": self.label_epsilon} if self.label_epsilon else {}),
            "base": self.base,
            "tests": [test.to_json(self.domains[test.attribute]) for test in self.tests],
            "trees": trees,
        }


class BoostedContent(Content, kw_only=True):
    """Never a trio's shares, of which two members' open a leaf, nor the leaves themselves."""

    task: str
    margins: int
    class_column: int
    classes: list[str]
    base: list[float]
    scale: float | None
    tests: list[Test]
    levels: list[list[Level]]  # of each tree
    parts: bytes  # each tree's `part`, one after another
    label_epsilon: float | None = None
    row_parts: bytes = b""  # under --explain: the same of the leaves' rows

    @classmethod
    def of(cls, view: BoostedView) -> Self:
        return cls(
            column=view.column,
            domains=[replace(domain, top=None) for domain in view.domains],  # no test needs the largest number
            task=view.task,
            margins=view.margins,
            class_column=len(view.grid[0]),
            classes=view.classes,
            base=view.base,
            scale=view.scale,
            tests=view.tests,
            levels=[tree.levels for tree in view.trees],
            parts=b"".join(tree.part for tree in view.trees),
            label_epsilon=view.label_epsilon,
            row_parts=b"".join(tree.explaining.part for tree in view.trees if tree.explaining),
        )

    def __post_init__(self) -> None:
        depths = {len(levels) for levels in self.levels}
        require(len(depths) == 1 and min(depths) > 0, "the trees have no common depth")
        require(0 < len(self.parts) == (8 * len(self.levels) * self.margins) << min(depths), "leaves of another size")
        require(len(self.row_parts) in (0, len(self.parts) // self.margins), "rows' shares of another size")
        require(self.label_epsilon is None or LEAST_EPSILON <= self.label_epsilon <= MOST_EPSILON, "an impossible ε")
        for test in self.tests:
            require(0 <= test.attribute < len(self.domains), "a test lacks its attribute")
            domain = self.domains[test.attribute]
            require(0 <= test.value < domain.size and test.value != domain.bins - 1, "a test lacks its value")
        own = [level.test for levels in self.levels for level in levels if level.owner == self.column]
        require(all(test is not None and 0 <= test < len(self.tests) for test in own), "a level lacks its test")
        if self.column == self.class_column:
            require(len(self.base) == self.margins and self.scale is not None, "the margins lack their base")

    def public(self) -> object:
        owners = [[one.owner for one in levels] for levels in self.levels]
        return self.task, self.margins, self.class_column, owners, self.label_epsilon, bool(self.row_parts)

    def of_column(self) -> object:
        return self.domains, self.classes, self.base, self.scale, self.tests, self.levels

    def columns_needed(self) -> set[int]:
        return {self.class_column, *(level.owner for levels in self.levels for level in levels)}

    @classmethod
    def join(cls, model: str, session: str, contents: list[Self]) -> OpenBoosted:
        columns = {one.column: one for one in contents if one.column is not None}
        domains, starts = pool_domains({column: one.domains for column, one in columns.items()})
        labelled = columns[contents[0].class_column]
        assert labelled.scale is not None

        tests: list[Test] = []
        chosen = np.zeros((len(labelled.levels), len(labelled.levels[0])), np.int64)
        for column, content in sorted(columns.items()):
            for tree, levels in enumerate(content.levels):
                for depth, level in enumerate(levels):
                    if level.owner == column and level.test is not None:
                        chosen[tree, depth] = len(tests) + level.test
            tests += [Test(starts[column] + test.attribute, test.value) for test in content.tests]

        words = _added([content.parts for content in contents])
        rows = _added([content.row_parts for content in contents]).reshape(len(chosen), -1)
        if (np.abs(words.view(np.int64).astype(float)) > _LARGEST_LEAF).any() or (rows > _LARGEST_ROWS).any():
            raise GridError(
                f"The parts of {model} do not add up to leaves, so some member's stored model is damaged. "
                "Restore the models from backups and export again, or train again."
            )
        leaves = leaf_values(words, labelled.scale).reshape(len(chosen), -1, labelled.margins)
        label = labelled.task, labelled.classes, labelled.base
        shares = (rows / rows.sum(axis=1, keepdims=True)).round(9) if rows.size else None
        return OpenBoosted(model, session, domains, *label, tests, chosen, leaves, labelled.label_epsilon, shares)


def _added(parts: list[bytes]) -> Words:
    words = np.zeros(len(parts[0]) // 8, np.uint64)
    for part in parts:
        words += np.frombuffer(part, "<u8")
    return words

"""One party's view of a boosted model: every level's column, its own column's tests, and shares of the leaves."""

from typing import Any, ClassVar

import msgspec
import numpy as np

from partyd.crypto.arrays import Array, Words
from partyd.model.model import BUILT_FORMAT, Model
from partyd.table import Domain
from partyd.table.cells.dates import date_text

MARGIN_BITS = 16  # leaves and margins are whole multiples of the scale times 2^-16
SCORE_BITS = 8  # and an asker gets margins in multiples of the scale times 2^-8, or of a policy's coarser step
FINEST_STEP = 2.0**-SCORE_BITS


def bits_under(step: float) -> int:
    """How many of a margin's last bits are lost in rounding to this power of two."""
    return int(step * 2**MARGIN_BITS).bit_length() - 1


class Test(msgspec.Struct, frozen=True):
    """`attribute ≤ edge` or `attribute = text`."""

    __test__ = False  # for pytest

    attribute: int  # a position in `domains`
    value: int  # a position among that domain's values: a bin's upper edge, or a text

    def passes(self, domain: Domain, codes: Array) -> Array:
        """Gaps and stray texts stand after the bins, and an unseen text is negative, so both fail every `≤`."""
        is_edge = self.value < domain.bins
        outcomes: Array = (codes >= 0) & (codes <= self.value) if is_edge else codes == self.value
        return outcomes

    def to_json(self, domain: Domain) -> dict[str, Any]:
        if self.value >= domain.bins:
            return {"attribute": domain.name, "equals": domain.texts[self.value - domain.bins]}
        edge = domain.edges[self.value]
        return {"attribute": domain.name, "at_most": date_text(edge) if domain.kind == "date" else edge}


def candidate_tests(domains: list[Domain]) -> list[Test]:
    """A test for each edge and each text. Two texts need only one test, and a single one none."""
    tests = []
    for attribute, domain in enumerate(domains):
        texts = range(domain.bins, domain.size)
        if domain.kind == "nominal" and domain.size <= 2:
            texts = texts[:-1]
        tests += [Test(attribute, value) for value in [*range(len(domain.edges)), *texts]]
    return tests


class Level(msgspec.Struct, omit_defaults=True):
    owner: int  # a column
    test: int | None = None  # in that column: a position in `BoostedView.tests`


class Explaining(msgspec.Struct, kw_only=True, omit_defaults=True):
    """What a tree has under --explain, in words as its leaves are."""

    # By layer, as `Tree.shares`, or with one column open under 0: each level's Shapley value, by leaf and then level,
    # and lastly the mean leaf.
    values: dict[int, bytes] = {}
    part: bytes  # as `Tree.part`, of numbers that are in proportion to the leaves' training rows
    gains: bytes = b""  # in a checkpoint only: a judge's summand of each level's gain

    def saved_for(self, layer: int) -> bytes:
        return self.values.get(0) or self.values[layer]


class Importance(msgspec.Struct, kw_only=True):
    """Shares of the kept trees' gain, each to the nearest hundredth."""

    attributes: list[float]  # for each of `domains`
    columns: list[float]


class Tree(msgspec.Struct, kw_only=True, omit_defaults=True):
    """Leaves are little-endian 64-bit words, by leaf and then margin. A row's outcomes spell its leaf in binary."""

    levels: list[Level]
    shares: dict[int, bytes] = {}  # by layer: this member's two shares of the leaves in a trio, or its one in a pair
    leaves: bytes = b""  # with one column, the leaves themselves
    part: bytes  # all members' parts add up to the leaves, and any fewer look uniform
    explaining: Explaining | None = None

    def saved_for(self, layer: int) -> bytes:
        return self.leaves or self.shares[layer]


MARGIN_BINS = 512  # for two classes: bin i starts at a margin of (i - 256) / 16, and the two ends take all beyond them
BINS_A_UNIT = 16


class Validation(msgspec.Struct, kw_only=True, omit_defaults=True):
    """What the class column learns of the pooled held-out rows. All but `loss` is of the trees that were kept."""

    rows: int
    loss: list[float]  # after each tree that was grown; for a number, in the label's units squared
    counts: list[list[int]] = []  # by true class: for two, the rows in each bin; for more, by their likeliest class
    # For a number, in the label's units:
    mean_absolute_error: float | None = None
    label_mean: float | None = None
    label_variance: float | None = None


class BoostedView(Model, kw_only=True):
    learner: ClassVar[str] = "boost"
    format_version: ClassVar[int] = BUILT_FORMAT
    built_fields: ClassVar[tuple[str, ...]] = (
        "trees_grown",
        "validation",
        "layer_held_out",
        "directions",
        "importance",
    )
    gives_scores: ClassVar[bool] = True

    version: int = 2
    trios: list[list[str]]  # of each layer, or its two parties if they hold it alone; none with one column
    margins: int  # one for two classes or a number, and otherwise one for each class
    classes: list[str]  # in the class column, unless the label is a number
    base: list[float]  # in the class column: where each margin starts
    scale: float | None  # in the class column: the unit of margins and leaves, which is 1 for classes
    tests: list[Test]  # this column's candidates
    trees: list[Tree]  # under early stopping, those that were kept
    trees_grown: int | None = None  # under early stopping
    validation: Validation | None = None  # under --validation, in the class column
    importance: Importance | None = None  # under --explain
    directions: list[int] = msgspec.field(default_factory=list)  # under --monotone, for each domain: 1, -1 or 0
    layer_rows: list[int] = msgspec.field(default_factory=list)  # those held out too; empty in an older model
    layer_held_out: list[int] = msgspec.field(default_factory=list)  # under --validation

    def __post_init__(self) -> None:
        super().__post_init__()
        if any(len(holders) == 2 for holders in self.trios):
            self.version = BUILT_FORMAT

    def holders(self, layer: int) -> list[str]:
        return self.trios[layer - 1] if self.trios else []

    @property
    def task(self) -> str:
        return str(self.options["task"])

    @property
    def depth(self) -> int:
        return len(self.trees[0].levels)

    @property
    def node_count(self) -> int:
        return len(self.trees) * ((2 << self.depth) - 1)

    @property
    def used_attributes(self) -> set[int]:
        levels = (level for tree in self.trees for level in tree.levels)
        return {self.tests[level.test].attribute for level in levels if level.test is not None}

    def words(self, stored: bytes) -> Words:
        """One of a tree's fields as an array, whose last two axes are the leaf and the margin."""
        return np.frombuffer(stored, "<u8").reshape(-1, 1 << self.depth, self.margins)

    def test_json(self, position: int) -> dict[str, Any]:
        test = self.tests[position]
        return test.to_json(self.domains[test.attribute])

    def to_json(self) -> dict[str, Any]:
        trees = []
        for tree in self.trees:
            levels = [
                {"owner": level.owner, **({} if level.test is None else self.test_json(level.test))}
                for level in tree.levels
            ]
            shown: dict[str, Any] = {"levels": levels}
            if tree.leaves and self.scale:
                shown["leaves"] = leaf_values(self.words(tree.leaves)[0], self.scale).tolist()
            trees.append(shown)
        facts = {"model": self.model, "party": self.party, "learner": self.learner, "task": self.task}
        label = {"classes": self.classes, "base": self.base, "label_epsilon": self.label_epsilon}
        return {**facts, **{key: value for key, value in label.items() if value}, "trees": trees}


def leaf_values(words: Words, scale: float) -> Array:
    """What opened leaves add to their margins."""
    values: Array = words.view(np.int64) / 2**MARGIN_BITS * scale
    return values

"""Scoring with a boosted model, in one layer. No party learns another's outcome at any level.

Each owner gives one bit for each record and each of its levels. The layer's trio or pair selects and sums the leaves,
and opens to the asker alone the margins, rounded to a step, or only the class. Any other party that cannot answer for a
record adds a random word to its margins. So nothing is opened for that record, and no holder can tell which it is.

Keys are fresh for each query. Two of the holders together could open the outcomes and the margins.
"""

from dataclasses import dataclass

import numpy as np

from partyd.base.tasks import in_order
from partyd.crypto.arrays import Array, Words
from partyd.crypto.prg import random_like
from partyd.engines.choice import KeptOts as KeptOts
from partyd.engines.choice import for_query
from partyd.engines.secret import Secret, fixed_point
from partyd.learners.boosting.model import FINEST_STEP, MARGIN_BITS, BoostedView, Tree, bits_under
from partyd.protocols.context import Context

_BLOCK_WORDS = 1 << 18  # in the largest message
_BLOCKS_AT_ONCE = 2
_LEAST_RECORDS = 128  # in a block, where the trees go in groups


@dataclass(frozen=True)
class Question:
    asker: str
    layer: int  # the asker's
    size: int  # how many records
    wants_class: bool
    step: float = FINEST_STEP  # to which the margins are rounded
    in_groups: bool = False  # whether the trees may be cut into groups, which release 0.2 cannot do
    opens: tuple[str, ...] = ()  # for an explanation: `reasons`, `contributions` or both
    toward: str = ""  # then, at the asker alone: the class that contributions above zero speak for


@dataclass(repr=False)
class Facts:
    """What one party knows of the records."""

    codes: dict[int, Array]  # of each attribute that the model uses here
    usable: Array  # for each record: may this party answer for it?


def givers(model: BoostedView, layer: int) -> list[str]:
    """The layer's parties that look the records up: those that own a level, and the class party."""
    parties = model.grid[layer - 1]
    columns = {level.owner for tree in model.trees for level in tree.levels} | {len(parties)}
    return [parties[column - 1] for column in sorted(columns)]


def participants(model: BoostedView, question: Question) -> list[str]:
    return list(dict.fromkeys([question.asker, *givers(model, question.layer), *model.holders(question.layer)]))


async def answer(
    ctx: Context, model: BoostedView, question: Question, facts: Facts | None, kept: KeptOts | None = None
) -> Array | None:
    """At the asker: each record's class by its position, or its margins in units of the scale. Givers pass facts."""
    layer, asker = question.layer, question.asker
    if question.step != FINEST_STEP:  # so that a party's messages are of no use to members that were told another step
        ctx = ctx.at(f"step-{question.step}")
    engine = await for_query(ctx, model.holders(layer), givers(model, layer), {} if kept is None else kept)
    owners = [model.grid[layer - 1][level.owner - 1] for tree in model.trees for level in tree.levels]
    leaves = None
    if engine.holds_shares:
        saved = [tree.saved_for(layer) for tree in model.trees]
        leaves = engine.load(saved, MARGIN_BITS).reshape(len(model.trees), -1, model.margins)
    answers = np.zeros(question.size, np.int64) if question.wants_class else np.zeros((model.margins, question.size))
    group, size = _cut(model, question)

    async def sum_of_group(step: Context, block: range, first: int, addend: Words) -> Secret:
        trees = model.trees[first : first + group]
        theirs = owners[first * model.depth : (first + group) * model.depth]
        bits = await engine.input_bits(step.at("outcomes"), theirs, own_outcomes(model, trees, facts, block))
        bits = None if bits is None else bits.reshape(len(trees), model.depth, -1)
        tables = None if leaves is None else leaves[first : first + group]
        return await engine.select_to_open(step, bits, tables, addend, MARGIN_BITS)

    async def answer_block(block: range) -> None:
        step = ctx.at(f"from-{block.start}")
        addend = _addend(model, facts, block, question.step, is_asker=ctx.me == asker)
        margins = await sum_of_group(step, block, 0, addend)
        for first in range(group, len(model.trees), group):
            margins += await sum_of_group(step.at(f"trees-{first}"), block, first, np.zeros_like(addend))
        if not question.wants_class:
            opened = await engine.open_rounded(step, margins, asker, bits_under(question.step))
        elif model.margins > 1:
            opened = await engine.open_greatest(step, margins, asker)
        else:  # the first class has the margin 0, to which half a step is added as well
            opened = await engine.open_greatest(
                step, Secret.concatenate([margins.constant(question.step / 2), margins]), asker
            )
        if opened is not None:
            answers[..., block.start : block.stop] = opened

    blocks = (range(start, min(start + size, question.size)) for start in range(0, question.size, size))
    await in_order(blocks, answer_block, _BLOCKS_AT_ONCE)
    return answers.T if ctx.me == asker else None


def _tree_words(model: BoostedView) -> int:
    """For one record, in the largest message."""
    if any(len(holders) == 2 for holders in model.trios):
        return max(model.depth, model.margins << model.depth - 1)
    return max(model.depth, model.margins << model.depth // 2, 1 << model.depth >> 1)


def _cut(model: BoostedView, question: Question) -> tuple[int, int]:
    """How many trees make a group, and how many records a block.

    A group's leaves are gone through once for each block, so blocks must not shrink as the model grows.
    """
    group, words = len(model.trees), _tree_words(model)
    if question.in_groups:
        group = min(group, max(1, _BLOCK_WORDS // (words * min(question.size or 1, _LEAST_RECORDS))))
    return group, max(1, _BLOCK_WORDS // max(group * words, 16 * model.margins))


def working_bytes(model: BoostedView, size: int) -> int:
    """About the most that a query about this many records takes at one member."""
    under_way = min(size * len(model.trees) * _tree_words(model), _BLOCKS_AT_ONCE * _BLOCK_WORDS)
    return 48 * under_way + 32 * model.margins * (len(model.trees) << model.depth) + 64 * model.margins * size


def own_outcomes(model: BoostedView, trees: list[Tree], facts: Facts | None, block: range) -> Words:
    """A row for each level that this party owns."""
    if not facts:
        return np.empty((0, len(block)), np.uint64)
    tests = [model.tests[level.test] for tree in trees for level in tree.levels if level.test is not None]
    rows = slice(block.start, block.stop)
    passes = {
        test: test.passes(model.domains[test.attribute], facts.codes[test.attribute][rows]) for test in set(tests)
    }
    return np.array([passes[test] for test in tests], np.uint64).reshape(len(tests), len(block))


def _addend(model: BoostedView, facts: Facts | None, block: range, step: float, *, is_asker: bool) -> Words:
    """A random word where this party cannot answer. The class party adds `base` and, for rounding, half a step."""
    addend = np.zeros((model.margins, len(block)), np.uint64)
    if facts and not is_asker:  # who would know the word, and could move the rounding with it
        addend += random_like(addend) * ~facts.usable[block.start : block.stop]
    if facts and model.scale:
        base = np.rint(np.array(model.base) / model.scale / FINEST_STEP) * FINEST_STEP
        addend += fixed_point(base[:, None] + step / 2, MARGIN_BITS, np.uint64)
    return addend

"""Scoring with a boosted model, in one layer. No party learns another's outcome at any level.

Each owner shares one bit for each record and each of its levels. The trio selects and sums the leaves, and opens to the
asker alone the margins, rounded to 1/256, or only the class. Any other party that cannot answer for a record adds a
random word to its margins. So nothing is opened for that record, and the trio cannot tell which it is.

Keys are fresh for each query. Two members of the trio together could open the outcomes and the margins.
"""

from dataclasses import dataclass

import numpy as np

from partyd.base.tasks import in_order
from partyd.crypto.arrays import Array, Words
from partyd.crypto.prg import random_like
from partyd.engines.choice import for_query
from partyd.engines.secret import Secret, fixed_point
from partyd.learners.boosting.model import MARGIN_BITS, SCORE_BITS, BoostedView
from partyd.protocols.context import Context

_BLOCK_WORDS = 1 << 18  # in the largest message
_BLOCKS_AT_ONCE = 2
_HALF_STEP = 2.0 ** -(SCORE_BITS + 1)


@dataclass(frozen=True)
class Question:
    asker: str
    layer: int  # the asker's
    size: int  # how many records
    wants_class: bool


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
    trio = model.trios[question.layer - 1] if model.trios else []
    return list(dict.fromkeys([question.asker, *givers(model, question.layer), *trio]))


async def answer(ctx: Context, model: BoostedView, question: Question, facts: Facts | None) -> Array | None:
    """At the asker: each record's class by its position, or its margins in units of the scale. Givers pass facts."""
    layer, asker = question.layer, question.asker
    engine = await for_query(ctx, model.trios[layer - 1] if model.trios else None, givers(model, layer))
    owners = [model.grid[layer - 1][level.owner - 1] for tree in model.trees for level in tree.levels]
    leaves = None
    if engine.holds_shares:
        saved = [tree.saved_for(layer) for tree in model.trees]
        leaves = engine.load(saved, MARGIN_BITS).reshape(len(model.trees), -1, model.margins)
    answers = np.zeros(question.size, np.int64) if question.wants_class else np.zeros((model.margins, question.size))

    async def answer_block(block: range) -> None:
        step = ctx.at(f"from-{block.start}")
        bits = await engine.input_bits(step.at("outcomes"), owners, _own_outcomes(model, facts, block))
        bits = None if bits is None else bits.reshape(len(model.trees), model.depth, -1)
        addend = _addend(model, facts, block, is_asker=ctx.me == asker)
        margins = await engine.select_to_open(step, bits, leaves, addend, MARGIN_BITS)
        if not question.wants_class:
            opened = await engine.open_rounded(step, margins, asker)
        elif model.margins > 1:
            opened = await engine.open_greatest(step, margins, asker)
        else:  # the first class has the margin 0, to which half a step is added as well
            opened = await engine.open_greatest(
                step, Secret.concatenate([margins.constant(_HALF_STEP), margins]), asker
            )
        if opened is not None:
            answers[..., block.start : block.stop] = opened

    words = len(model.trees) * max(model.depth, model.margins << model.depth // 2, 1 << model.depth >> 1)
    size = max(1, _BLOCK_WORDS // max(words, 16 * model.margins))
    blocks = (range(start, min(start + size, question.size)) for start in range(0, question.size, size))
    await in_order(blocks, answer_block, _BLOCKS_AT_ONCE)
    return answers.T if ctx.me == asker else None


def _own_outcomes(model: BoostedView, facts: Facts | None, block: range) -> Words:
    """A row for each level that this party owns."""
    if not facts:
        return np.empty((0, len(block)), np.uint64)
    tests = [model.tests[level.test] for tree in model.trees for level in tree.levels if level.test is not None]
    rows = slice(block.start, block.stop)
    passes = {
        test: test.passes(model.domains[test.attribute], facts.codes[test.attribute][rows]) for test in set(tests)
    }
    return np.array([passes[test] for test in tests], np.uint64).reshape(len(tests), len(block))


def _addend(model: BoostedView, facts: Facts | None, block: range, *, is_asker: bool) -> Words:
    """A random word where this party cannot answer. The class party adds `base` and, for rounding, half a step."""
    addend = np.zeros((model.margins, len(block)), np.uint64)
    if facts and not is_asker:  # who would know the word, and could move the rounding with it
        addend += random_like(addend) * ~facts.usable[block.start : block.stop]
    if facts and model.scale:
        base = np.rint(np.array(model.base) / model.scale * 2**SCORE_BITS) / 2**SCORE_BITS
        addend += fixed_point(base[:, None] + _HALF_STEP, MARGIN_BITS, np.uint64)
    return addend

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
from partyd.learners.boosting.model import MARGIN_BITS, SCORE_BITS, BoostedView
from partyd.learners.boosting.outcomes import share_outcomes
from partyd.protocols.context import Context
from partyd.protocols.keys import PairKeys, pair_keys
from partyd.protocols.trio.rounding import drop_byte, first_greatest
from partyd.protocols.trio.selection import sum_of_selected
from partyd.protocols.trio.shares import Shares, Trio
from partyd.protocols.trio.words import Half, feed, half_to_shares, open_to, part_to_half, shares_to_half

_BLOCK_WORDS = 1 << 18  # in the largest message
_BLOCKS_AT_ONCE = 2
_CLASS_SHIFT = 32  # a class is opened in a word's top bits, so that the carry between its halves is lost
_HALF_STEP = 1 << (MARGIN_BITS - SCORE_BITS - 1)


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
    if not model.trios:
        assert facts
        return _answer_alone(model, question, facts)
    members = model.trios[question.layer - 1]
    outsiders = [giver for giver in givers(model, question.layer) if giver not in members]
    scoring = _Scoring(model, question, Trio(members, await _fresh_keys(ctx, members, outsiders)), outsiders, facts)

    words = len(model.trees) * max(model.depth, model.margins << model.depth // 2, 1 << model.depth >> 1)
    size = max(1, _BLOCK_WORDS // max(words, 16 * model.margins))
    opened = np.zeros((1 if question.wants_class else model.margins, question.size), np.int64)

    async def do_block(start: int) -> None:
        block = range(start, min(start + size, question.size))
        if (result := await scoring.run(ctx.at(f"from-{start}"), block)) is not None:
            opened[:, block.start : block.stop] = result

    await in_order(range(0, question.size, size), do_block, _BLOCKS_AT_ONCE)
    if ctx.me != question.asker:
        return None
    answers: Array = opened[0] >> _CLASS_SHIFT if question.wants_class else opened.T / 2**MARGIN_BITS
    return answers


async def _fresh_keys(ctx: Context, members: list[str], outsiders: list[str]) -> PairKeys:
    keys = await pair_keys(ctx.at("keys"), members) if ctx.me in members else {}
    for outsider in outsiders:
        if ctx.me in (outsider, members[0]):
            keys |= await pair_keys(ctx.at(f"key-{outsider}"), [outsider, members[0]])
    return keys


def _own_outcomes(model: BoostedView, facts: Facts, block: range) -> Words:
    """A row for each level that this party owns."""
    tests = [model.tests[level.test] for tree in model.trees for level in tree.levels if level.test is not None]
    rows = slice(block.start, block.stop)
    passes = {
        test: test.passes(model.domains[test.attribute], facts.codes[test.attribute][rows]) for test in set(tests)
    }
    return np.array([passes[test] for test in tests], np.uint64).reshape(len(tests), len(block))


def _base_words(model: BoostedView) -> Words:
    """`base` and, to round to the nearest, half a step. Only the class column has it."""
    assert model.scale
    steps = np.rint(np.array(model.base) / model.scale * 2**SCORE_BITS).astype(np.int64)
    words: Words = (steps[:, None] << (MARGIN_BITS - SCORE_BITS)) + _HALF_STEP
    return words.view(np.uint64)


def _answer_alone(model: BoostedView, question: Question, facts: Facts) -> Array:
    """With one column, every party has the whole model."""
    margins = np.repeat(_base_words(model).view(np.int64).T, question.size, axis=0)
    for start in range(0, question.size, size := max(1, _BLOCK_WORDS // (len(model.trees) * model.depth))):
        block = range(start, min(start + size, question.size))
        outcomes = _own_outcomes(model, facts, block).reshape(len(model.trees), model.depth, -1).astype(np.intp)
        for tree, reached in zip(model.trees, (1 << np.arange(model.depth))[::-1] @ outcomes, strict=True):
            margins[block.start : block.stop] += model.words(tree.leaves)[0].view(np.int64)[reached]
    if not question.wants_class:
        rounded: Array = (margins >> (MARGIN_BITS - SCORE_BITS)) / 2**SCORE_BITS
        return rounded
    classes: Array = margins.argmax(axis=1) if model.margins > 1 else (margins[:, 0] > _HALF_STEP).astype(np.intp)
    return classes


@dataclass(repr=False)
class _Scoring:
    model: BoostedView
    question: Question
    trio: Trio
    outsiders: list[str]
    facts: Facts | None

    async def run(self, ctx: Context, block: range) -> Array | None:
        margins, trio, asker = await self._margins(ctx, block), self.trio, self.question.asker
        if ctx.me == trio.dealer:  # so that those who only send do not run far ahead
            await ctx.at("next").announce(self.outsiders, [])
        elif ctx.me in self.outsiders:
            await ctx.at("next").hear(trio.dealer, 0)

        result: Words
        if margins is None:
            result = np.zeros((1 if self.question.wants_class else self.model.margins, len(block)), np.uint64)
        elif self.question.wants_class:
            result = await self._best_class(ctx.at("class"), margins)
        else:
            result = await drop_byte(ctx.at("round"), trio, margins) << (MARGIN_BITS - SCORE_BITS)
        opened = await open_to(ctx.at("open"), trio, asker, result)
        return None if opened is None else opened.view(np.int64)

    async def _margins(self, ctx: Context, block: range) -> Half | None:
        model, trio, facts, layer = self.model, self.trio, self.facts, self.question.layer
        own = np.empty((0, len(block)), np.uint64)
        addend = np.zeros((model.margins, len(block)), np.uint64)
        if facts:
            own = _own_outcomes(model, facts, block)
            if ctx.me != self.question.asker:  # who would know the word, and could move the rounding with it
                addend += random_like(addend) * ~facts.usable[block.start : block.stop]
            addend += _base_words(model) if model.scale else 0

        levels = [level for tree in model.trees for level in tree.levels]
        bits = await share_outcomes(ctx.at("outcomes"), trio, model.grid[layer - 1], levels, own)
        fed = [await feed(ctx.at(f"add-{outsider}"), trio, outsider, addend) for outsider in self.outsiders]
        if bits is None:
            return None
        leaves = np.stack([model.words(tree.shares[layer]) for tree in model.trees], axis=1)
        by_tree = bits.reshape(len(model.trees), model.depth, -1)
        total = await sum_of_selected(ctx.at("leaves"), trio, by_tree, Shares(*leaves))
        return sum((half for half in fed if half is not None), await part_to_half(ctx.at("sum"), trio, total + addend))

    async def _best_class(self, ctx: Context, margins: Half) -> Half:
        narrow = margins.astype(np.uint32)
        if len(narrow) == 1:  # the first class has the margin 0, to which half a step has been added as well
            narrow = np.vstack([np.full_like(narrow, _HALF_STEP * (ctx.me == self.trio.dealer)), narrow])
        best = await first_greatest(ctx.at("compare"), self.trio, await half_to_shares(ctx, self.trio, narrow))
        return shares_to_half(ctx, self.trio, best)[None].astype(np.uint64) << _CLASS_SHIFT

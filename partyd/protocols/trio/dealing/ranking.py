"""The first of the greatest among many numbers, and picking by its position."""

import math

import numpy as np

from partyd.crypto.arrays import Words, power_of_two
from partyd.protocols.trio.dealing.carries import is_negative
from partyd.protocols.trio.dealing.reading import along_first_axis, entry
from partyd.protocols.trio.dealing.stint import SUMS, Stint
from partyd.protocols.trio.words import Half, Part

_GROUP = 16  # the most that are all compared with one another


async def tags_of_greatest(stint: Stint, numbers: Part, bits: int, tags: Words) -> Part:
    """The public tags, a column for each number, of the first of the greatest. The numbers are from 0 to under 2^bits.

    It takes four rounds for each factor of 16 in their count.
    """
    tags = stint.public(tags)
    while len(numbers) > 1:
        stages = math.ceil(math.log2(len(numbers)) / math.log2(_GROUP))
        size = next(size for size in range(2, _GROUP + 1) if size**stages >= len(numbers))
        numbers, tags = await stint.meet_all([_in_groups(numbers, size), _in_groups(tags, size)])
        losses = await stint.meet(await _losses(stint, numbers, bits))
        numbers, tags = (kept.sum(axis=-2, dtype=kept.dtype) for kept in _if_zero(stint, losses, numbers, tags))
    return tags[:, 0]


def _in_groups(words: Words, size: int) -> Words:
    """Cut the last axis into a place in the group, and the group. Zeros fill the last group up, and lose every tie."""
    groups = -(-words.shape[-1] // size)
    padded = np.zeros((*words.shape[:-1], groups * size), words.dtype)
    padded[..., : words.shape[-1]] = words
    return padded.reshape(*words.shape[:-1], groups, size).swapaxes(-1, -2)


async def _losses(stint: Stint, numbers: Half, bits: int) -> Part:
    """To how many of its group each number loses. A tie goes to the earlier."""
    size, groups = numbers.shape
    earlier, later = np.triu_indices(size, 1)
    later_wins = np.zeros((size, size, groups), np.uint8)
    later_wins[earlier, later] = await is_negative(stint, numbers[earlier] - numbers[later], bits, np.uint8)
    before = stint.public(np.arange(size, dtype=np.uint8))[:, None]
    losses: Part = later_wins.sum(axis=1, dtype=np.uint8) + before - later_wins.sum(axis=0, dtype=np.uint8)
    return losses


def _if_zero(stint: Stint, counts: Half, *values: Half) -> list[Part]:
    """Each value where its count is zero, and otherwise 0. The dealer deals the outcome for each common half."""
    if stint.is_dealer:
        is_zero = (along_first_axis(np.arange(_GROUP, dtype=np.uint8), counts) + counts) % _GROUP == 0
        stint.give(is_zero.astype(np.uint64), SUMS)
        for value in values:
            stint.give(value.reshape(-1, 1, *counts.shape) * is_zero, SUMS)
        return [np.zeros_like(value) for value in values]

    def dealt(rows: int, word: np.dtype[np.generic]) -> Words:
        return np.stack([entry(row, counts % _GROUP) for row in stint.take((rows, _GROUP, *counts.shape), word)])

    (is_zero,) = dealt(1, np.dtype(np.uint64))
    return [
        dealt(value.size // counts.size, value.dtype).reshape(value.shape) + value * is_zero.astype(value.dtype)
        for value in values
    ]


async def pick(stint: Stint, position: Part, options: Part) -> Part:
    """Along the last axis, the entry at a position that is one 16-bit word."""
    size = power_of_two(options.shape[-1])
    position, options = await stint.meet_all([position, options])
    padded = np.zeros((*options.shape[:-1], size), options.dtype)
    padded[..., : options.shape[-1]] = options
    own = int(position[0]) % size
    moved = np.roll(padded, -own, axis=-1)
    of_dealer, marks = stint.deal(moved), stint.deal((np.arange(size) == own).astype(options.dtype))
    picked: Part = of_dealer[..., own] + moved @ marks
    return picked

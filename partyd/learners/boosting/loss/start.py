"""Where the margins start. The class column learns that, rounded, and for a number the scale.

It finds them by bisection. Each answer follows from the result, so the column learns nothing else. Its first and last
party together could open the pooled counts of the classes, or the sum of the label and of its square.
"""

import math
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

import numpy as np

from partyd.crypto.arrays import Array
from partyd.protocols.context import Context, building_block
from partyd.protocols.keys import PairKeys
from partyd.protocols.sums.moments import FRACTION_BITS, Moments
from partyd.protocols.sums.tally import Tally

BASE_STEPS = 16  # `base` is a whole number of sixteenths of the scale
BASE_LIMIT = 16  # exceeds the log-odds of one row among the most that are allowed

_SPARE_BITS = 16
_SCALE_DIGITS = 5
_LEAST_SCALE_BITS = -1022
_SCALES = (1024 - _LEAST_SCALE_BITS) << (_SCALE_DIGITS - 1)
_MOST_STEPS = 1 << 46  # the scale is at least 2^-40 of the mean


@dataclass(repr=False)
class ClassColumn:
    """What a party of the class column brings."""

    tally: Tally
    keys: PairKeys
    labels: Array  # of its own rows: positions among the classes, or numbers
    rows: int  # that all layers train on
    classes: int
    held_out: int = 0  # how many of its last rows do not count
    weights: Array | None = None  # as whole numbers

    @property
    def training(self) -> slice:
        return slice(len(self.labels) - self.held_out)


@dataclass(repr=False)
class Start:
    base: Array  # for each margin, in units of the scale
    scale: float
    targets: Array  # by margin and row: 1 or 0, or the label in units of the scale, less `base`
    margins: Array  # for each margin, where the rows' own start: at `base`, or at 0 if the targets have taken it in


def sigmoid(margins: Array) -> Array:
    chances: Array = np.exp(-np.logaddexp(0, -margins))
    return chances


@building_block("binning")
async def start_for_classes(ctx: Context, column: ClassColumn) -> Start:
    targets = column.labels == np.arange(column.classes == 2, column.classes)[:, None]
    tally, rows, seen = column.tally, column.rows, targets[:, column.training]
    weights = None if column.weights is None else column.weights[column.training]
    counts = seen.sum(axis=1) if weights is None else seen @ weights

    async def falls_short(step: Context, steps: Array) -> Array:
        share = sigmoid((steps - 0.5) / BASE_STEPS)
        if weights is None:
            least = np.ceil(rows * share).astype(np.int64) * (ctx.me == tally.group[0])
            return await tally.negative(step, counts - least, rows)
        # The pooled weight is secret, so each party takes off the share of its own.
        excess = np.rint((counts - weights.sum() * share) * 2**_SPARE_BITS).astype(np.int64)
        return await tally.negative(step, excess, 1 << 36 + _SPARE_BITS)

    most = BASE_LIMIT * BASE_STEPS
    base = await _bisect(ctx, falls_short, np.full(len(targets), -most), 2 * most) / BASE_STEPS
    return Start(base, 1.0, targets, base)


@building_block("binning")
async def start_for_numbers(ctx: Context, column: ClassColumn) -> Start:
    step, labels = ctx.at("moments"), column.labels[column.training]
    if column.weights is None:
        moments = await Moments.pool(step, column.tally, column.keys, column.rows, labels)
    else:
        moments = await Moments.pool_weighted(step, column.tally, column.keys, column.weights[column.training], labels)

    async def spread_falls_short(step: Context, number: Array) -> Array:
        midway = (_scale(int(number[0]) - 1) + _scale(int(number[0]))) // 2
        return await moments.deviation_is_under(step, midway)

    scale = _scale(int((await _bisect(ctx.at("scale"), spread_falls_short, np.zeros(1, np.int64), _SCALES))[0]))

    async def mean_falls_short(step: Context, steps: Array) -> Array:
        return await moments.mean_is_under(step, (2 * int(steps[0]) - 1) * scale // (2 * BASE_STEPS))

    base = await _bisect(ctx.at("base"), mean_falls_short, np.array([-_MOST_STEPS]), 2 * _MOST_STEPS) / BASE_STEPS
    unit = scale / (1 << FRACTION_BITS)
    return Start(base, unit, column.labels[None] / unit - base, np.zeros(1))


def _scale(number: int) -> int:
    """The scales in rising order, which are the numbers with five leading bits, in the fixed point of `Moments`."""
    exponent, mantissa = divmod(number, 1 << (_SCALE_DIGITS - 1))
    return ((1 << (_SCALE_DIGITS - 1)) + mantissa) << (exponent + _LEAST_SCALE_BITS + FRACTION_BITS - _SCALE_DIGITS + 1)


async def _bisect(
    ctx: Context, falls_short: Callable[[Context, Array], Awaitable[Array]], least: Array, count: int
) -> Array:
    """For each search, the greatest of `count` numbers from `least` on that the secret does not fall short of."""
    found = least
    for bit in reversed(range(math.ceil(math.log2(count)))):
        probes = np.minimum(found + (1 << bit), least + count - 1)
        found = np.where(await falls_short(ctx.at(f"bit-{bit}"), probes), found, probes)
    return found

"""Where the margins start. The class column learns that, rounded, and for a number the scale.

It finds them by bisection. Each answer follows from the result, so the column learns nothing else. Its first and last
party together could open the pooled counts of the classes, or the sum of the label and of its square.
"""

import math
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

import numpy as np

from partyd.crypto.arrays import Array
from partyd.learners.boosting.gradients import sigmoid
from partyd.learners.boosting.moments import FRACTION_BITS, Moments
from partyd.protocols.context import Context, building_block
from partyd.training.prepared import Prepared

BASE_STEPS = 16  # `base` is a whole number of sixteenths of the scale
BASE_LIMIT = 16  # exceeds the log-odds of one row among the most that are allowed

_SCALE_DIGITS = 5
_LEAST_SCALE_BITS = -1022
_SCALES = (1024 - _LEAST_SCALE_BITS) << (_SCALE_DIGITS - 1)
_MOST_STEPS = 1 << 46  # the scale is at least 2^-40 of the mean


@dataclass(repr=False)
class Start:
    base: Array  # for each margin, in units of the scale
    scale: float
    targets: Array  # by margin and row: 1 or 0, or the label in units of the scale, less `base`


@building_block("binning")
async def find_start(ctx: Context, prepared: Prepared) -> Start | None:
    labels, classes = prepared.table.labels, prepared.census.classes
    if labels is None:
        return None
    if not classes:
        return await _start_for_numbers(ctx, prepared, labels)
    targets = labels == np.arange(classes == 2, classes)[:, None]
    tally, rows = prepared.tally, prepared.census.rows

    async def falls_short(step: Context, steps: Array) -> Array:
        least = np.ceil(rows * sigmoid((steps - 0.5) / BASE_STEPS)).astype(np.int64)
        return await tally.negative(step, targets.sum(axis=1) - least * (ctx.me == tally.group[0]), rows)

    most = BASE_LIMIT * BASE_STEPS
    return Start(await _bisect(ctx, falls_short, np.full(len(targets), -most), 2 * most) / BASE_STEPS, 1.0, targets)


async def _start_for_numbers(ctx: Context, prepared: Prepared, labels: Array) -> Start:
    moments = await Moments.pool(ctx.at("moments"), prepared, labels)

    async def spread_falls_short(step: Context, number: Array) -> Array:
        midway = (_scale(int(number[0]) - 1) + _scale(int(number[0]))) // 2
        return await moments.deviation_is_under(step, midway)

    scale = _scale(int((await _bisect(ctx.at("scale"), spread_falls_short, np.zeros(1, np.int64), _SCALES))[0]))

    async def mean_falls_short(step: Context, steps: Array) -> Array:
        return await moments.mean_is_under(step, (2 * int(steps[0]) - 1) * scale // (2 * BASE_STEPS))

    base = await _bisect(ctx.at("base"), mean_falls_short, np.array([-_MOST_STEPS]), 2 * _MOST_STEPS) / BASE_STEPS
    unit = scale / (1 << FRACTION_BITS)
    return Start(base, unit, labels[None] / unit - base)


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

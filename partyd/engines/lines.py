"""Public functions as tables of 256 straight lines, which an engine reads at an input that is split in two halves."""

from functools import cache

import numpy as np

from partyd.crypto.arrays import Array, power_of_two
from partyd.crypto.public_table import PublicTable
from partyd.engines.rows import FINE_SCALE, Curves

INPUT_SCALE = 16

# The tables are read at three times the input, so that 256 lines, a sixth apart, reach well past ±16.
STRETCH = 3
_UNIT = STRETCH << INPUT_SCALE
LINE_BITS = 15
STEP = 1 << LINE_BITS
_STARTS = np.arange(256).astype(np.int8).astype(float)  # of the lines, in steps
ZONE_BITS = 20  # a zone is 32 lines
SPARE_BITS = 32  # that the lines have below a rounded result's last bit


@cache
def lines(curves: Curves, scale: int, ignored_bits: int) -> PublicTable:
    """The halves of an input are cut without their carry, so each line serves two steps."""
    step = STEP >> ignored_bits
    middles, slopes = _fit(curves, scale, step, near=0.4, far=1.6)
    return _table_of(middles - slopes * (step - 1), slopes)  # each half loses half a unit with its ignored bits


@cache
def exact_lines(curves: Curves) -> PublicTable:
    """Past ±16 they are just what lies beyond the lines, so it does not matter where the halves put the border."""
    middles, slopes = _fit(curves, FINE_SCALE, STEP, near=0.21, far=0.79)
    is_above, is_below = _STARTS >= 16 * _UNIT / STEP, _STARTS < -16 * _UNIT / STEP
    middles[is_above], middles[is_below], slopes[is_above | is_below] = np.array(curves.above) << FINE_SCALE, 0, 0
    return _table_of(middles - slopes * STEP / 2, slopes)


def _fit(curves: Curves, scale: int, step: int, *, near: float, far: float) -> tuple[Array, Array]:
    """By line and curve, its value at its middle and its slope, if it meets the curve so many steps from its start."""
    values = curves.values((_STARTS[:, None] + [near, far]) * STEP / _UNIT).swapaxes(0, 1) * 2.0**scale
    return values.mean(axis=2), np.rint((values[..., 1] - values[..., 0]) / ((far - near) * step))


def _table_of(intercepts: Array, slopes: Array) -> PublicTable:
    return PublicTable(np.rint(np.hstack([intercepts, slopes])).astype(np.int64).view(np.uint64))


def zone_count(bound: float) -> int:
    return max(16, power_of_two(2 * (int(bound * _UNIT) >> ZONE_BITS) + 6))


@cache
def zones(count: int, scale: int, word: type[np.unsignedinteger]) -> PublicTable:
    """Whether the lines cover an input in this zone or the next, and a 1 of this scale if it is above them."""
    numbers = np.roll(np.arange(count) - count // 2, count // 2)
    is_covered, is_above = (numbers >= -4) & (numbers <= 2), numbers > 2
    return PublicTable(np.stack([is_covered, is_above << scale], axis=1).astype(word))

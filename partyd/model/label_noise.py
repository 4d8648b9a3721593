"""From the probabilities of noisy labels, which a model under `data.label_epsilon` learns, to those of true ones."""

import math
from typing import NamedTuple, Self

import numpy as np

from partyd.crypto.arrays import Array


class Correction(NamedTuple):
    """A class's noisy probability is `floor`, plus a fixed multiple of its true one.

    An estimate can fall below the floor. Cutting it off there would tie those records and call the class impossible, so
    the corner is rounded off. That keeps the order of records, and the most probable class.
    """

    floor: float
    corner: float

    @classmethod
    def of(cls, epsilon: float, classes: int) -> Self:
        floor = 1 / (math.exp(epsilon) + classes - 1)
        return cls(floor, floor * (1 - classes * floor) / 100)


def corrected(chances: Array, epsilon: float | None) -> Array:
    """`chances` has a row for each record."""
    if epsilon is None:
        return chances
    floor, corner = Correction.of(epsilon, chances.shape[1])
    above = chances - floor
    above += np.hypot(above, corner)
    scaled: Array = above / above.sum(axis=1, keepdims=True)
    return scaled

"""Measures of scores against the truth. Tied scores are never put in an order, and an undefined measure is None.

With `repeats`, each entry stands for that many records, and at least one.
"""

import math
from dataclasses import dataclass

import numpy as np

from partyd.crypto.arrays import Array

_LEAST_CHANCE = float(np.finfo(float).eps)  # so that one sure mistake costs 36 nats, and not infinitely many

Errors = tuple[float | None, float | None, float | None]  # the RMSE, the MAE and R²


def _running_totals(scores: Array, values: Array, repeats: Array | None) -> tuple[Array, Array]:
    """From 0, and then at each distinct score from the highest down: the records so far, and their values' sum."""
    groups = np.unique(-scores, return_inverse=True)[1]
    sums = np.bincount(groups, values if repeats is None else values * repeats)
    return np.r_[0, np.bincount(groups, repeats).cumsum()], np.r_[0, sums.cumsum()]


@dataclass(frozen=True)
class Ranking:
    """How well scores put one class's records before the rest: the share of each that every threshold catches."""

    caught: Array  # of the class
    false_alarms: Array  # of the rest
    share: float  # the class's, of all records

    @classmethod
    def of(cls, scores: Array, is_positive: Array, repeats: Array | None = None) -> "Ranking | None":
        if is_positive.all() or not is_positive.any():
            return None
        records, positives = _running_totals(scores, is_positive, repeats)
        negatives = records - positives
        return cls(positives / positives[-1], negatives / negatives[-1], float(positives[-1] / records[-1]))

    @property
    def auc(self) -> float:
        return float(np.trapezoid(self.caught, self.false_alarms))

    @property
    def ks(self) -> float:
        """The two-sided Kolmogorov-Smirnov distance between the class's scores and the rest's."""
        return float(np.abs(self.caught - self.false_alarms).max())

    @property
    def average_precision(self) -> float:
        right, wrong = self.caught[1:] * self.share, self.false_alarms[1:] * (1 - self.share)
        return float(np.diff(self.caught) @ (right / (right + wrong)))


def log_loss(chances: Array, repeats: Array | None = None) -> float | None:
    """In nats, from the probability that each record's true class was given."""
    return abs(float(np.average(np.log(np.maximum(chances, _LEAST_CHANCE)), weights=repeats))) if len(chances) else None


def by_decile(scores: Array, values: Array, repeats: Array | None = None) -> Array:
    """The mean value in each tenth of the records, the highest scores first. A tie across a border is shared out."""
    unit = unit_of(values)
    records, sums = _running_totals(scores, values / unit, repeats)
    means: Array = np.diff(np.interp(np.linspace(0, records[-1], 11), records, sums)) / (records[-1] / 10) * unit
    return means


def unit_of(*arrays: Array) -> float:
    """A power of two near the largest size. Numbers divided by it can be added and squared, however large or small."""
    return math.ldexp(0.5, math.frexp(max(np.abs(array).max(initial=0) for array in arrays))[1])


def errors(truth: Array, predicted: Array) -> Errors:
    if not len(truth):
        return None, None, None
    unit = unit_of(truth, predicted)
    misses = predicted / unit - truth / unit
    squared, variance = float(np.mean(misses**2)), float(np.var(truth / unit))
    r2 = 1 - squared / variance if variance and truth.min() < truth.max() else math.nan
    return finite(math.sqrt(squared) * unit), finite(float(np.abs(misses).mean()) * unit), finite(r2)


def finite(value: float) -> float | None:
    return value if math.isfinite(value) else None

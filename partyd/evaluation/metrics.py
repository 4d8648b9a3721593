"""Measures of scores against the truth. Tied scores are never put in an order, and an undefined measure is None."""

import math
from dataclasses import dataclass

import numpy as np

from partyd.crypto.arrays import Array

_LEAST_CHANCE = float(np.finfo(float).eps)  # so that one sure mistake costs 36 nats, and not infinitely many


def _running_totals(scores: Array, values: Array) -> tuple[Array, Array]:
    """From 0, and then at each distinct score from the highest down: the records so far, and their values' sum."""
    groups = np.unique(-scores, return_inverse=True)[1]
    return np.r_[0, np.bincount(groups).cumsum()], np.r_[0, np.bincount(groups, values).cumsum()]


@dataclass(frozen=True)
class Ranking:
    """How well scores put one class's records before the rest: the share of each that every threshold catches."""

    caught: Array  # of the class
    false_alarms: Array  # of the rest
    share: float  # the class's, of all records

    @classmethod
    def of(cls, scores: Array, is_positive: Array) -> "Ranking | None":
        if is_positive.all() or not is_positive.any():
            return None
        records, positives = _running_totals(scores, is_positive)
        negatives = records - positives
        return cls(positives / positives[-1], negatives / negatives[-1], float(is_positive.mean()))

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


def log_loss(chances: Array) -> float | None:
    """In nats, from the probability that each record's true class was given."""
    return abs(float(np.log(np.maximum(chances, _LEAST_CHANCE)).mean())) if len(chances) else None


def by_decile(scores: Array, values: Array) -> Array:
    """The mean value in each tenth of the records, the highest scores first. A tie across a border is shared out."""
    unit = unit_of(values)
    records, sums = _running_totals(scores, values / unit)
    means: Array = np.diff(np.interp(np.linspace(0, len(scores), 11), records, sums)) / (len(scores) / 10) * unit
    return means


def unit_of(*arrays: Array) -> float:
    """A power of two near the largest size. Numbers divided by it can be added and squared, however large or small."""
    return math.ldexp(0.5, math.frexp(max(np.abs(array).max(initial=0) for array in arrays))[1])


def errors(truth: Array, predicted: Array) -> tuple[float | None, float | None, float | None]:
    """The RMSE, the MAE and R²."""
    if not len(truth):
        return None, None, None
    unit = unit_of(truth, predicted)
    misses = predicted / unit - truth / unit
    squared, variance = float(np.mean(misses**2)), float(np.var(truth / unit))
    r2 = 1 - squared / variance if variance and truth.min() < truth.max() else math.nan
    return _finite(math.sqrt(squared) * unit), _finite(float(np.abs(misses).mean()) * unit), _finite(r2)


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None

"""Whether one model ranks the same people better than another, or only seems to."""

import math
from dataclasses import dataclass

import numpy as np

from partyd.crypto.arrays import Array
from partyd.evaluation.chances import ChanceEvaluation
from partyd.evaluation.result import Evaluation

_NORMAL_95 = 1.96
_LEAST_ON_A_SIDE = 10  # records with the class, and without


@dataclass(frozen=True)
class Gain:
    """In AUC, with its 95% interval."""

    auc: float
    low: float
    high: float


def auc_gain(result: Evaluation, other: Evaluation) -> Gain | None:
    """Each record is paired with itself, as in DeLong's test. None unless both rank one class of the same labels."""
    if not (isinstance(result, ChanceEvaluation) and isinstance(other, ChanceEvaluation)):
        return None
    if result.positive is None or result.positive != other.positive:
        return None
    (ours, has), (theirs, has_too) = (one.against_rest(result.positive) for one in (result, other))
    if not np.array_equal(has, has_too) or min(has.sum(), (~has).sum()) < _LEAST_ON_A_SIDE:
        return None
    sides = [_beaten(ours[side], ours[~side]) - _beaten(theirs[side], theirs[~side]) for side in (has, ~has)]
    gain, reach = float(sides[0].mean()), _NORMAL_95 * math.sqrt(sum(one.var(ddof=1) / len(one) for one in sides))
    return Gain(gain, gain - reach, gain + reach)


def _beaten(scores: Array, others: Array) -> Array:
    """For each score, the share of the others under it. A tie counts half."""
    others = np.sort(others)
    shares: Array = (np.searchsorted(others, scores) + np.searchsorted(others, scores, "right")) / (2 * len(others))
    return shares

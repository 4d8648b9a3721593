"""Measures that suggest an attribute which is the label under another name, where no one party can see both.

Some honest tables are predicted perfectly too. So for classes, the model must also seem to need only one attribute.
"""

import numpy as np

from partyd.crypto.arrays import Array

WARNING = (
    "The model is almost never wrong, as when some party's attribute is the label under another name, or is filled in "
    "after it. Have each party check the attributes that `partyd show` says are used."
)
LEAST_RECORDS = 20
ACCURACY = 0.995
R2 = 0.98  # a copy does not reach 1, since it is binned
RANK_CORRELATION = 0.995

_LEAST_OUTSIDE = 5  # records outside the largest class


def are_enough(class_sizes: list[int]) -> bool:
    return sum(class_sizes) >= LEAST_RECORDS and sum(class_sizes) - max(class_sizes) >= _LEAST_OUTSIDE


def has_one_score(chances: Array, has_class: Array, repeats: Array) -> bool:
    """Whether nearly all records of a class get about the same probability of it, far above the other records'."""
    chances = chances.clip(1e-12, 1 - 1e-12)
    odds = np.log(chances / (1 - chances))
    own, rest = (np.repeat(odds[side], repeats[side]) for side in (has_class, ~has_class))
    gap = np.median(own) - np.quantile(rest, 0.99)
    return bool(np.mean(np.abs(own - np.median(own)) < gap / 10) >= 0.99)

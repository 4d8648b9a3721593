"""A party's tests as matrices of outcomes by value and test, which take room only for each value."""

from itertools import groupby

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from partyd.crypto.arrays import Array
from partyd.engines.rows import Attribute
from partyd.learners.boosting.model import Test
from partyd.table import Domain

_MOST_DENSE = 256  # values, up to which a whole matrix is small, and quicker to use


def attributes_of(domains: list[Domain], codes: list[Array], tests: list[Test]) -> list[Attribute]:
    """The tests keep their order. An attribute of many values gives one part for its edges, and one for its texts."""
    parts = []
    for attribute, own in groupby(tests, key=lambda test: test.attribute):
        domain = domains[attribute]
        if domain.size <= _MOST_DENSE:
            matrices = [np.stack([test.passes(domain, np.arange(domain.size)) for test in own], axis=1)]
        else:
            matrices = [_shifted(domain, list(run)) for _, run in groupby(own, key=lambda one: one.value < domain.bins)]
        parts += [Attribute(codes[attribute], passes) for passes in matrices]
    return parts


def _shifted(domain: Domain, tests: list[Test]) -> Array:
    """For tests of one kind on consecutive values. Each one's outcomes are those of the one before, a value later."""
    last = tests[-1].passes(domain, np.arange(domain.size + len(tests) - 1))
    return sliding_window_view(last, len(tests))[:, ::-1]

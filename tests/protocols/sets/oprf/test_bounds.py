"""Each step of the bounds in docs/design/alignment.md, with the code's own constants."""

import math

import numpy as np
import pytest

from partyd.crypto.oprf.hashes import CODE_BITS
from partyd.crypto.oprf.store import DENSE_SLOTS, SEGMENTS, table_slots
from partyd.grid.grid_file import MAX_PARTIES
from partyd.protocols.sets.oprf.buckets import bucket_count, capacity
from partyd.table.limits import MAX_ROWS

MOST_BUCKETS = bucket_count(MAX_ROWS)


def test_a_bucket_overflows_once_in_two_to_the_sixty():
    """Capacity depends on the mean rounded up, and the tail grows with the mean. So whole means cover every size."""
    for mean in range(1, -(-MAX_ROWS // MOST_BUCKETS) + 1):
        excess = capacity(mean * MOST_BUCKETS, MOST_BUCKETS) - mean
        assert excess**2 / (2 * (mean + excess / 3)) > 60 * math.log(2)


def test_a_segment_has_a_slot_for_every_two_keys():
    for keys in range(capacity(MAX_ROWS, MOST_BUCKETS) + 1):
        assert keys / 2 < (table_slots(keys) - DENSE_SLOTS) // SEGMENTS < 2**14


def test_the_exponent_is_under_its_line():
    share = np.linspace(0, 1, 100_001)[1:-1]
    entropy = -share * np.log(share) - (1 - share) * np.log1p(-share)
    assert (entropy / share + 1.5 * np.log(2 * share * (1 + 2**-18) / math.e) < -0.1).all()
    assert 2**1.5 / math.expm1(0.2) < 16


@pytest.mark.parametrize("keys", [2, 3, 127, 128, 1023, capacity(MAX_ROWS, MOST_BUCKETS)])
def test_few_sets_of_keys_cancel(keys):
    """The same sum, term by term."""
    length = (table_slots(keys) - DENSE_SLOTS) // SEGMENTS

    def log_term(k):
        subsets = math.lgamma(keys + 1) - math.lgamma(k + 1) - math.lgamma(keys - k + 1)
        pairings = math.lgamma(k + 1) - math.lgamma(k / 2 + 1) - k / 2 * math.log(2)
        return subsets + SEGMENTS * (pairings - k / 2 * math.log(length))

    assert sum(math.exp(log_term(k)) for k in range(2, keys + 1, 2)) < 16


def test_the_totals_at_the_limits():
    assert MAX_PARTIES * MOST_BUCKETS * (2**-60 + 16 * 2**-DENSE_SLOTS) < 2**-42
    ids = MAX_PARTIES * MAX_ROWS
    assert (math.comb(ids, 2) + ids) * 2**-128 < 2**-67
    assert ids * sum(math.comb(CODE_BITS, weight) for weight in range(128)) / 2**CODE_BITS < 2**-71

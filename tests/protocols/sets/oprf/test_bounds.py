"""The bounds in docs/design/alignment.md: the argument, and each step of it with the code's own constants.

There are at most 1,024 buckets and 100 parties, and N < 2^31 IDs in all.

A store fails if its bucket is overfull or its equations are dependent.

- With a mean of at most u IDs in a bucket, a store is sized for n = u + t keys, where t > sqrt(84u) + 28, or for the
  whole set if that is less. By Bernstein's inequality, more come with a chance of at most
  exp(-t^2 / (2u + 2t/3)) < e^-42 < 2^-60.
- The equations are dependent if the slots of some k > 0 keys cancel. In one segment of m > n/2 slots they must then
  pair up, so k is even and the chance is at most (k - 1)!! / m^(k/2) <= sqrt(2) (k/em)^(k/2). Let a = k/n, and let h be
  the entropy in nats. There are at most e^(n h(a)) such sets. So the expected number that cancel in all three segments
  is at most 2^1.5 exp(n h(a) + 1.5k ln(2a/e)). That exponent is under -k/10 for every a, even with the bias of 2^-18
  from choosing slots by 32 bits. The sum over even k is under 16. Each such set also cancels in the dense slots with a
  chance of 2^-64, which leaves 2^-60.

A party's stores for one bucket all use the same equations, or some of them. The total is
100 * 1,024 * 2 * 2^-60 < 2^-42.

A false match needs two IDs with one digest, at most N^2/2 * 2^-128, or a 128-bit result that is right by accident.
For a matcher's ID that some party lacks, that party's store is independent of F at that ID. For another party's ID that
is not common, the last store is independent of its tag. That adds N * 2^-128. A common ID is never missed.

Secrecy: for a digest y that the matcher lacks, C(y) is independent of D. So D[y] xor C(y) is 512 uniform bits, and F(y)
depends on s wherever they are 1. Fewer than 128 are with a chance under 2^-102, for each of N IDs.
"""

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

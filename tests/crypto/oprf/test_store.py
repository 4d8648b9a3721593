"""The oblivious key-value store."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from partyd.crypto.oprf.store import Places, Unsolvable, look_up, store, table_slots
from tests.support.uniform import looks_uniform


def drawn(keys, words=2, seed=0):
    generator = np.random.default_rng(seed)
    places = Places(generator.integers(0, 2**32, (3, keys), np.uint32), generator.integers(0, 256, (8, keys), np.uint8))
    return places, generator.integers(0, 2**64, (keys, words), np.uint64)


@given(st.integers(0, 3000), st.sampled_from([2, 8]), st.integers(0, 2**32))
def test_each_key_gives_its_value(keys, words, seed):
    places, values = drawn(keys, words, seed)
    assert np.array_equal(look_up(store(places, values, table_slots(keys)), places), values)


def test_keys_that_cannot_be_peeled_are_solved_for():
    places, values = drawn(400)
    places.sparse[:, :20] = places.sparse[:, 20:40]
    assert np.array_equal(look_up(store(places, values, table_slots(400)), places), values)
    places, values = drawn(390)  # in 384 sparse slots
    assert np.array_equal(look_up(store(places, values, table_slots(200)), places), values)


def test_a_system_with_no_solution_is_reported():
    places, values = drawn(50)
    with pytest.raises(Unsolvable):
        store(places.take(np.array([*range(49), 0])), values, table_slots(50))


@pytest.mark.parametrize("keys", [0, 1, 1000])
def test_a_table_is_fresh_and_uniform_however_full(keys):
    places, values = drawn(keys)
    one, other = (store(places, values, table_slots(1000)) for _ in range(2))
    assert looks_uniform(one.tobytes()) and (one != other).mean() > 0.9
